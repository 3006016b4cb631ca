"""A table of steady snapshots, as a historian exports it: what was set, and what the sensors read."""
