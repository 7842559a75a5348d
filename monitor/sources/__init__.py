"""Where beats come from. asyncio in."""
