"""Inner loops as machine code. Numba compiles them once, in a process of its own; solves only load them."""
