"""The report as a Word document, a workbook and a Quarto page."""
