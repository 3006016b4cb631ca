"""The bound on a schedule: its units must do at least the work that friction destroys."""
