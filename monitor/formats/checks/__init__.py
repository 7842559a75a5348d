"""What every reader asks of its values: are they beats, are they real, in which unit, and where are the gaps."""
