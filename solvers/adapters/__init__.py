"""One module for each solver: it takes a program and returns what the solver found."""
