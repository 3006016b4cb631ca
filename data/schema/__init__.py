"""The sections that cases share, and the base classes of every schema."""
