"""Branch and reduce, for models in which the units' head and suction state are variables."""
