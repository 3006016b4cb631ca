"""The readers, which turn files into validated cases and scenarios."""
