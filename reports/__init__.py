"""Results for people: terminal tables and saved folders."""

__all__: list[str] = []
