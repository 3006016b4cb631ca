"""A network's steady state at given controls, by Newton's method on many settings at once."""
