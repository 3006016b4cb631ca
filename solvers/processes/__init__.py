"""Child processes that cannot outlive their deadline."""
