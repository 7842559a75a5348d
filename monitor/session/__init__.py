"""A live or replayed session: events come in from sources, and readings go out to outputs."""
