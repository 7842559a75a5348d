"""The ring buffer, and one file for each family of indices. No I/O, no asyncio."""
