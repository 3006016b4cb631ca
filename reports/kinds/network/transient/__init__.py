"""A transient network's plots, and what the terminal shows of it."""
