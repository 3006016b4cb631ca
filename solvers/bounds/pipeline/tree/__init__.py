"""A proof for tree pipelines: branch and bound, with bounds by dynamic programming over pressure cells."""
