"""What the page, the dashboard and the reports are given to draw, and the page's own files."""
