"""Feasibility-based bound tightening (FBBT): intervals go up each expression, and its limits come down.

The modules share their operators and their rounding, and differ in what they work on at once. `box` takes one
box through expressions as they stand, `graph` one box through all rows together, and `batch` many boxes.
"""
