"""The cases that ship with linepack."""

from pathlib import Path


def bundled_cases() -> dict[str, Path]:
    """Return the file of each case that ships with linepack, by the case's name."""
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))}
