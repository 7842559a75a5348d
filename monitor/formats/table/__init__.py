"""Lists and tables, read by their meaning: text → rows → which column is what → intervals."""
