"""Proven lower bounds: interval covers of each unit's operating points, and the relaxation made from them."""
