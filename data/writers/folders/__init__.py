"""The one owner of `--out` folders, for every command and for Python."""

from linepack.data.writers.folders.owner import OutFolder, refuse_foreign_file, saved_file, saving_file

__all__ = ["OutFolder", "refuse_foreign_file", "saved_file", "saving_file"]
