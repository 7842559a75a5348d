"""What is written to disk as a session goes."""
