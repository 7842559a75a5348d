"""From indices to a score, a level and an alert. No I/O, no asyncio."""
