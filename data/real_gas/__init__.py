"""A gas's properties, fitted to the GERG-2008 equation of state over the range of one case."""
