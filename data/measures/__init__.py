"""Units of measure: their spellings and their conversion."""
