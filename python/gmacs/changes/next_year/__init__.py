"""A model carried into the next year: its spans, its yearly values and its new rows of data."""
