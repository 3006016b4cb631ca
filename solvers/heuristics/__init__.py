"""Finding points on the model itself, with no claim that they are the best."""
