"""What every other part speaks of: intervals, readings, settings, errors and safe text."""
