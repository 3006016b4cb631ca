"""What may be claimed: the check of points, challenges to bounds, the status, and `--check`."""
