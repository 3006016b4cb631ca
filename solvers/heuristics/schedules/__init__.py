"""Scheduling a network over time."""
