"""report.html, and the table that a notebook shows."""
