"""Solving many scenarios: in local processes or on Dask, saved as they finish."""
