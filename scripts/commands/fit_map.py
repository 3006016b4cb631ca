"""Fit a compressor map to measured points, and print it as a block for a case file.

The table has the columns speed, flow, head and efficiency, with units: "flow [m^3/h]".
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from linepack.scripts import arguments as shared


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help="a CSV or XLSX file")
    parser.add_argument("--name", default="fitted", help="of the compressor in the block (default: fitted)")
    parser.add_argument("--degree", type=int, default=2, help="of both polynomials (default: 2)")
    parser.add_argument("--efficiency-degree", type=int, metavar="DEGREE", help="if it is to differ")
    shared.add_encoding_argument(parser)
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="a .png, .svg or .pdf (default: map-fit.png, here or in --out)",
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    from linepack.data import InputError, fit_map
    from linepack.data.result import to_json
    from linepack.data.sheets import write_frame
    from linepack.data.text import write_text

    picture = arguments.plot or (arguments.out or Path()) / "map-fit.png"
    if picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {picture}: the name should end in .png, .svg or .pdf")
    fit = fit_map(
        arguments.table,
        name=arguments.name,
        degree=arguments.degree,
        efficiency_degree=arguments.efficiency_degree,
        encoding=arguments.encoding,
    )
    shared.check_writable(arguments.out)
    if arguments.json:
        shared.print_json(fit.to_dict())
    else:
        sys.stdout.write(fit.to_toml())  # all of it is TOML, so that it can be appended to a case file
    if arguments.out:
        write_text(arguments.out / "map.toml", fit.to_toml())
        write_text(arguments.out / "map-fit.json", to_json(fit.to_dict()))
        write_frame(arguments.out / "map-fit.csv", fit.points)

    from linepack.reports.console import say
    from linepack.reports.map_fit import fit_plot
    from linepack.reports.plotting import plot_style

    if not sys.stdout.isatty():  # or nobody would see them
        for warning in fit.warnings:
            say(f"Warning: {warning}", "yellow", stderr=True)
    if arguments.plot or arguments.out or not arguments.json:
        with plot_style():
            next(fit_plot(fit)).save(picture)
        say(f"The plot is in {picture}", stderr=True)
    return shared.SOLVED
