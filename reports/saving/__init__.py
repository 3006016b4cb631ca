"""The folder that `--out` writes."""
