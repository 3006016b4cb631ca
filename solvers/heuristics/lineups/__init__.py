"""A search for good points of a steady network. A *line-up* is the set of units that a station runs."""
