"""Every proven bound. `plan.py` says which strategy runs, and when."""
