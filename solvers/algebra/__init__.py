"""A Pyomo model as a flat, scaled program that every solver and the bounding code can read."""
