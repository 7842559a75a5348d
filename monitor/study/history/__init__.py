"""Days and weeks, put together from a summary of each recording."""
