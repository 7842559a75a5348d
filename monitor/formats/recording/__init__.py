"""This program's own recordings: a wearer's events, one a row. docs/formats.md has the layout."""
