"""The command line, with examples and benchmarks."""

__all__: list[str] = []
