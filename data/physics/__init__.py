"""Constants, correlations and fitted laws as plain numbers, for the schemas to build on."""
