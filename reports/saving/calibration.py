"""Writing a calibration's `--out` folder, with the case whose fitted values are marked."""

import re
from pathlib import Path
from uuid import uuid4

import tomli_w

from linepack.data.readers.loading import saved_document
from linepack.data.readers.overrides import apply_overrides
from linepack.data.results.calibration import Calibration
from linepack.data.results.result import to_json
from linepack.data.writers.files import uninterrupted, write_text
from linepack.data.writers.folders import OutFolder
from linepack.data.writers.folders.recognising import DISPLAY_ENDING, REPORT_FILE
from linepack.data.writers.tables import write_frame
from linepack.reports.drawing.calibration import PLOTS
from linepack.reports.html.report import Picture, pictures_of, write_page

FITTED_CASE = "calibrated.toml"
_TABLES = ("estimates", "errors", "sensors", "set_aside")
FILES = (
    *("result.json", FITTED_CASE, REPORT_FILE, "readings.csv"),
    *(name + ending for name in _TABLES for ending in (".csv", DISPLAY_ENDING)),
    *(f"plots/{name}.png" for name in PLOTS),
)


def write_calibration(result: Calibration, folder: Path) -> None:
    """Save the fitted case, the tables and the report. If drawing is interrupted, all else is still saved."""
    pictures: list[Picture] = []
    try:
        pictures = pictures_of(result)
    finally:
        with uninterrupted(), OutFolder(folder) as out, out.saving() as draft:
            shown = result.shown()
            write_text(draft / "result.json", to_json(result.to_dict()))
            write_text(draft / FITTED_CASE, fitted_toml(result))
            write_frame(draft / "readings.csv", result.readings)
            for name in _TABLES:
                write_frame(draft / f"{name}.csv", result.tables[name])
                write_frame(draft / f"{name}{DISPLAY_ENDING}", shown.tables[name])
            write_page(shown, pictures, draft)


def fitted_toml(result: Calibration) -> str:
    """Return the fitted case as TOML that names no file, with a comment on each fitted value."""
    # The writer of TOML takes no comments, so a token stands in for each value until the text is made.
    stem, rows = uuid4().hex[:8], result.shown().tables["estimates"].to_dict("records")
    tokens = {row["path"]: f"{stem}-{number}" for number, row in enumerate(rows)}
    lines = tomli_w.dumps(apply_overrides(saved_document(result.fitted_case), tokens)).split("\n")
    token = re.compile(rf'"{stem}-(\d+)"')

    def value(found: re.Match[str]) -> str:
        return tomli_w.dumps({"": result.fitted[rows[int(found[1])]["path"]]}).partition("= ")[2].strip()

    def mark(number: str) -> str:
        row = rows[int(number)]
        known = f"{row['low']:.5g} to {row['high']:.5g}" if row["identifiable"] else "not identifiable"
        return f"{row['path'].rpartition('.')[2]} {known}, was {row['start']:.6g}"

    marked = (
        f"{token.sub(value, line)}  # fitted: {'; '.join(map(mark, numbers))}"
        if (numbers := token.findall(line))
        else line
        for line in lines
    )
    return "\n".join(
        ["# Values marked as fitted come from `linepack calibrate`, with their 95% intervals.", *marked]
    )
