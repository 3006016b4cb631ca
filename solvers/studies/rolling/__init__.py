"""`roll`: a forecast scheduled one day at a time, each from the end of the day before."""
