"""Write a case's model as .nl or .gms for other solvers, or the case as .toml, .xlsx or .csv.

With .xlsx or .csv, its lists become sheets, and a .toml file beside them holds the rest.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from linepack.scripts import arguments as shared
from linepack.scripts.writing import (
    add_file_arguments,
    list_written,
    refuse_existing,
    target_file,
    write_files,
)

_FORMATS = ("nl", "gms", "toml", "xlsx", "csv")


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case_arguments(parser)
    add_file_arguments(parser, "CASE.nl")
    parser.add_argument("--format", choices=_FORMATS, help="default: the file's ending, else nl")
    parser.add_argument(
        "--formulation", choices=("plain", "strengthened"), default="plain", help="default: plain"
    )


def run(arguments: Namespace) -> int:
    from linepack.data import InputError
    from linepack.data.readers.loading import case_to_toml

    case = shared.case_from(arguments)
    path = target_file(arguments, f"{Path(arguments.case).stem}.{arguments.format or 'nl'}")
    ending = path.suffix.removeprefix(".").lower()
    if ending not in ([arguments.format] if arguments.format else _FORMATS):
        raise InputError(f"{path}: the name should end in .{arguments.format or ', .'.join(_FORMATS)}")
    if ending == "toml":
        write_files({path: case_to_toml(case, path.parent)}, arguments, case._files)
        return shared.SOLVED
    if ending in ("xlsx", "csv"):
        from linepack.data.writers.case_sheets import SheetExport

        export = SheetExport(case, path)
        refuse_existing(export.files, arguments, case._files)
        export.write()
        list_written(export.files, arguments)
        return shared.SOLVED

    from linepack.models import build_model
    from linepack.solvers.studies.exporting import model_files

    files = model_files(build_model(case), ending, arguments.formulation)
    write_files({path.with_suffix(suffix): text for suffix, text in files.items()}, arguments, case._files)
    return shared.SOLVED
