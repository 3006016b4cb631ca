"""A local method for programs with many binaries: a linear model picks them, and Ipopt corrects the rest."""
