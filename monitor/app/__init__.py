"""What the commands do: each has a file of its name, and the other files are shared among them."""
