"""One file for each family of indices."""
