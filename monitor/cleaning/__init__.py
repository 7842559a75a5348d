"""Artefact correction and signal quality. No I/O, no asyncio."""
