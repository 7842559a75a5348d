"""What a window is made of: the ring buffer, beat time, sums that do not drift, and the row that it fills."""
