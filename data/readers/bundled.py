"""The cases that ship with linepack."""

from pathlib import Path


def bundled_cases() -> dict[str, Path]:
    """Each bundled case's name and file."""
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))}
