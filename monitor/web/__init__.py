"""Serves the page, guards it, and reaches it from another process."""
