"""Where beats come from."""
