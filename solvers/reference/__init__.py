"""The reference methods, which search on the simulators: the GA, SUMT and exhaustive search."""
