"""Recompute every published figure and show it beside ours."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("kinds", nargs="*", metavar="KIND", help="only these kinds of case, such as station")
    parser.add_argument(
        "--matgas", type=Path, metavar="FOLDER", help="the expansion files of GasModels.jl in this folder"
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    import pandas as pd

    from linepack.data.results.result import RESULT_FORMAT, table_records, to_json
    from linepack.data.writers.files import write_text
    from linepack.data.writers.tables import write_frame
    from linepack.reports.terminal.console import progress_line
    from linepack.reports.terminal.published import print_figures
    from linepack.solvers.studies.published.reproducing import published_figures

    with shared.out_folder(arguments, "figures") as folder:
        if folder:
            folder.check(["figures.json", "figures.csv"])
        figures = []
        with progress_line("reproducing") as progress:
            for figure in published_figures(arguments.kinds, arguments.matgas):
                figures.append(figure)
                progress(f"{len(figures)} figures, {figure.case}")
        table = pd.DataFrame([figure.to_dict() for figure in figures])
        document = {"format": RESULT_FORMAT, "figures": table_records(table)}
        try:
            if arguments.json:
                shared.print_json(document)
            else:
                print_figures(figures)
        finally:
            if folder:
                with folder.saving() as draft:
                    write_text(draft / "figures.json", to_json(document))
                    write_frame(draft / "figures.csv", table)
    return shared.NO_ANSWER if any(figure.met is False for figure in figures) else shared.SOLVED
