"""Stepping the model's own equations through time."""
