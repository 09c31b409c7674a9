"""The tables and figures for pdfLaTeX."""
