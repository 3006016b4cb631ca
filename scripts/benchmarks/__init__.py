"""Benchmarks. Each prints ratios of figures that it measures in one run."""
