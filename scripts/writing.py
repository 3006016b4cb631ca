"""The steps that `new` and `export` share: naming a file, and not replacing it unasked."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from linepack.scripts.arguments import add_output_arguments, print_json


def add_file_arguments(parser: ArgumentParser, default: str) -> None:
    """Add the arguments that say where to write a file."""
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help=f"where to write (default: {default})"
    )
    parser.add_argument("--out", type=Path, metavar="PATH", help="the file, or a folder for it")
    parser.add_argument("--force", action="store_true", help="replace a file that exists")
    add_output_arguments(parser, folder=False)


def target_file(arguments: Namespace, default_name: str) -> Path:
    """Return the path to write, from FILE, `--out` and the default name."""
    if arguments.file and arguments.out:
        return arguments.out / arguments.file
    path = arguments.file or arguments.out or Path()
    return path / default_name if path.is_dir() or not path.suffix else path


def write_files(files: dict[Path, str], arguments: Namespace, inputs: Iterable[Path] = ()) -> None:
    """Write the files. The first is removed first and written last, so a kill leaves no mismatched set."""
    from linepack.data.writers.files import write_text, writing

    refuse_existing(list(files), arguments, inputs)
    if len(files) > 1:
        with writing(main := next(iter(files))):
            main.unlink(missing_ok=True)
    for path, text in reversed(files.items()):
        write_text(path, text)
    list_written(list(files), arguments)


def refuse_existing(files: list[Path], arguments: Namespace, inputs: Iterable[Path] = ()) -> None:
    """Refuse to replace an input of the case, or any other existing file without `--force`."""
    from linepack.data import InputError

    read = {path.resolve() for path in inputs}
    for path in files:
        if path.resolve() in read:
            raise InputError(f"{path}: the case is read from it, so it is not replaced; choose another name")
    for path in files:
        if os.path.lexists(path) and not arguments.force:
            raise InputError(f"{path}: exists already; choose another name, or replace it with --force")


def list_written(files: list[Path], arguments: Namespace) -> None:
    """Print the names of the written files, as text or as JSON."""
    if arguments.json:
        print_json({"format": 1, "files": [str(path) for path in files]})
    else:
        print("Wrote", ", ".join(map(str, files)))
