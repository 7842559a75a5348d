"""Makes the pictures of a session that every live screen draws."""
