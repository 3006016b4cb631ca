"""Direct searches on the simulators: the GA, SUMT, exhaustive search, and each kind's genes."""
