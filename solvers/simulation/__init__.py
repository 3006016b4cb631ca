"""Simulation at given controls: the physics in NumPy, steady states, and steps of the model in time."""
