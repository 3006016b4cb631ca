"""The proof for an intercooled train."""
