"""Every proven bound. `plan.py` says which strategy runs, and when."""


class NotApplicableError(Exception):
    """A strategy has found that the model lacks the form that it needs. The message completes "because"."""
