"""What the person at the terminal sees and hears."""
