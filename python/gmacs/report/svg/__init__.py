"""Charts as SVG for the page. Importing and driving matplotlib takes several times as long as a small fit."""
