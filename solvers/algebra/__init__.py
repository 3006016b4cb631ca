"""Reads a Pyomo model into the flat, scaled program of the kernel, and rewrites that program."""
