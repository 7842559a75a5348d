"""What the commands do: each file here puts a session together for one purpose."""
