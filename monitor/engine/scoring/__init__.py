"""From indices to a score, a level and an alert."""
