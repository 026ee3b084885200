"""A report as JSON, on a terminal, as a page and as a PDF."""
