"""Interval covers of a block's operating points, and the polyhedra around them."""
