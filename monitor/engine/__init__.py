"""From intervals to readings, for one wearer: cleaning → window → indices → stream → scoring. No I/O, no asyncio."""
