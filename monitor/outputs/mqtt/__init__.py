"""Readings, events and Home Assistant's entities, over a connection that mends itself."""
