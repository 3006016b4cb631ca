"""A network's controls as genes."""
