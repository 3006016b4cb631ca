"""Fit a compressor map to measured points, and print it as a block for a case file.

The table has the columns speed, flow, head and efficiency, with units: "flow [m^3/h]".
Where the fan laws do not fit, the map is a chart that follows each speed line.
Head and efficiency may come from two tables.
"""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from linepack.scripts import arguments as shared

if TYPE_CHECKING:
    from linepack.data import MapFit

_OPTIONS = {
    "process": ("KIND", "isentropic (default) or polytropic, where the headings do not say"),
    "speed": ("SPEED", "of a table without speeds, or that which 100%% stands for"),
    "speed_unit": ("UNIT", "of speeds whose heading has none"),
    "flow_unit": ("UNIT", "of flows whose heading has none"),
    "head_unit": ("UNIT", "of heads whose heading has none; or `ratio`, or a unit of discharge pressure"),
    "efficiency_unit": ("UNIT", "a unit of power, if a digitiser's second file holds powers"),
    "mechanical_efficiency": ("SHARE", "of the shaft power, what reaches the gas (default: 1)"),
    "head_tolerance": ("SHARE", "how far a chart may miss a head (default: 2%%)"),
    "efficiency_tolerance": ("SHARE", "how far a chart may miss an efficiency (default: 1%%)"),
}
_SUCTION = {
    "suction_pressure": ("PRESSURE", "these turn mass or standard flow, pressure and power into a map"),
    "suction_temperature": ("TEMPERATURE", "such as '70 degF'"),
    "molar_mass": ("MASS", "such as '17.4 g/mol'"),
    "gravity": ("G", "in place of the molar mass"),
    "compressibility": ("Z", "at suction"),
    "heat_capacity_ratio": ("K", "for a pressure ratio or a discharge pressure"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help="a CSV or XLSX file")
    parser.add_argument(
        "efficiency_table",
        nargs="?",
        metavar="EFFICIENCY_TABLE",
        help="a chart's efficiencies or powers, if apart",
    )
    parser.add_argument(
        "--form", choices=("fan-law", "chart"), help="default: fan-law if that fits the points, else chart"
    )
    parser.add_argument("--name", default="fitted", help="of the compressor in the block (default: fitted)")
    parser.add_argument("--degree", type=int, help="of a fan-law map's polynomials (default: 2)")
    parser.add_argument("--efficiency-degree", type=int, metavar="DEGREE", help="if it is to differ")
    shared.add_encoding_argument(parser)
    for title, flags in (
        ("what the tables leave unsaid", _OPTIONS),
        ("the chart's suction conditions", _SUCTION),
    ):
        group = parser.add_argument_group(title)
        for key, (metavar, text) in flags.items():
            group.add_argument(f"--{key.replace('_', '-')}", metavar=metavar, help=text)
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="a .png, .svg or .pdf (default: map-fit.png, here or in --out)",
    )
    shared.add_output_arguments(parser)


def run(arguments: Namespace) -> int:
    from linepack.data import InputError
    from linepack.data.readers.named_files import holding, without_folders
    from linepack.data.writers.folders import refuse_foreign_file
    from linepack.reports.terminal.console import say

    picture = arguments.plot or (arguments.out or Path()) / "map-fit.png"
    if picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {picture}: the name should end in .png, .svg or .pdf")
    drawn = arguments.plot or arguments.out or not arguments.json
    inside = bool(arguments.out) and picture.resolve() == arguments.out.resolve() / "map-fit.png"
    with holding({}) as inputs:
        fit = _fit(arguments)
        fit.warnings = list(map(without_folders, fit.warnings))
    if drawn and not inside:
        refuse_foreign_file(picture)
    with shared.out_folder(arguments, "map fit") as folder:
        if folder:
            folder.check(["map.toml", "map-fit.json", "map-fit.csv", *[picture.name] * inside], inputs)
            with folder.saving(growing=["map-fit.png"]) as draft:  # a run without --out draws it too
                _write(fit, draft)
                if inside:
                    _draw(fit, draft / picture.name)
    if arguments.json:
        shared.print_json(fit.to_dict())
    else:
        sys.stdout.write(fit.to_toml())  # all of it is TOML, so that it can be appended to a case file
    if not sys.stdout.isatty():  # or nobody would see them
        for warning in fit.warnings:
            say(f"Warning: {warning}", "yellow", stderr=True)
    if drawn:
        if not inside:
            _draw(fit, picture)
        say(f"The plot is in {picture}", stderr=True)
    return shared.SOLVED


def _fit(arguments: Namespace) -> MapFit:
    from linepack.data import fit_map

    suction = {key.removeprefix("suction_"): text for key in _SUCTION if (text := getattr(arguments, key))}
    return fit_map(
        arguments.table,
        arguments.efficiency_table,
        form=arguments.form,
        name=arguments.name,
        degree=arguments.degree,
        efficiency_degree=arguments.efficiency_degree,
        encoding=arguments.encoding,
        suction=suction or None,
        **{key: getattr(arguments, key) for key in _OPTIONS},
    )


def _write(fit: MapFit, folder: Path) -> None:
    from linepack.data.results.result import to_json
    from linepack.data.writers.files import write_text
    from linepack.data.writers.tables import write_frame

    write_text(folder / "map.toml", fit.to_toml())
    write_text(folder / "map-fit.json", to_json(fit.to_dict()))
    write_frame(folder / "map-fit.csv", fit.points)


def _draw(fit: MapFit, picture: Path) -> None:
    from linepack.reports.drawing.map_fit import fit_plot
    from linepack.reports.drawing.plot import plot_style

    with plot_style():
        next(fit_plot(fit)).save(picture)
