"""One module for each solver: it takes a program and returns what the solver found."""


class SolverError(Exception):
    """A method cannot go on. The message is for the user."""
