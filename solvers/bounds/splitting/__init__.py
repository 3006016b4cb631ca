"""Restating a model, and proving its independent parts one by one."""
