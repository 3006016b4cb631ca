"""A train, by classical routes and in IDAES."""
