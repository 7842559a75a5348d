"""A Bluetooth strap: finding it, holding the link, and reading its packets."""
