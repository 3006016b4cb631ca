"""Deriving an edited model's bounds, big-Ms and flow directions anew, from what it then states."""
