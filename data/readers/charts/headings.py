"""The headings that are recognised in a compressor's table."""

import re
from itertools import product
from typing import Literal, NamedTuple

from linepack.data.errors import InputError
from linepack.data.tables import Heading, Table, name_key

Process = Literal["isentropic", "polytropic"]


class Synonyms(NamedTuple):
    """Headings that mean the same."""

    quantity: str
    names: tuple[str, ...]
    process: Process | None = None
    unit: str = ""  # that the names imply


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    return tuple(" ".join(pair).strip() for pair in product(firsts.split("|"), seconds.split("|")))


_FLOWS = (
    "flow|flow rate|volume flow|volumetric flow|volume flow rate|volumetric flow rate|volume|capacity|rate"
)
_EFFICIENCY = "efficiency|eff|eff.|eta|η"
_ISENTROPIC, _POLYTROPIC = "isentropic|adiabatic|isen|isen.", "polytropic|poly|poly."

# For each part of a point, what may give it. Of several columns in one table, the first here is taken.
COLUMNS = {
    "speed": (
        Synonyms("speed", (*_joined("|shaft|rotational|rotor|compressor", "speed"), "n")),
        Synonyms("speed", ("speed_rpm", "rpm"), unit="rpm"),
    ),
    "flow": (
        Synonyms("flow", (*_joined("|suction|inlet|actual|actual inlet|inlet actual", _FLOWS), "q")),
        Synonyms("flow", ("volume_flow_m3_s", "flow_m3_s"), unit="m^3/s"),
        Synonyms("flow", ("acfm", "icfm"), unit="ACFM"),
        Synonyms("mass flow", _joined("mass|inlet mass|weight", "flow|flow rate")),
        Synonyms("standard flow", _joined("standard|std|std.|normal", _FLOWS)),
    ),
    "head": (
        Synonyms("head", (*_joined(_ISENTROPIC, "head"), "h_is", "h_ad"), "isentropic"),
        Synonyms("head", ("head_J_kg",), "isentropic", "J/kg"),
        Synonyms("head", (*_joined(_POLYTROPIC, "head"), "h_pol", "h_poly"), "polytropic"),
        Synonyms("head", ("head", "h")),
        Synonyms("pressure ratio", (*_joined("pressure|compression|", "ratio"), "pr", "p2/p1", "pd/ps")),
        Synonyms("discharge pressure", _joined("discharge|outlet", "pressure")),
    ),
    "efficiency": (
        Synonyms("efficiency", (*_joined(_ISENTROPIC, _EFFICIENCY), "eta_is", "eta_s"), "isentropic"),
        Synonyms("efficiency", (*_joined(_POLYTROPIC, _EFFICIENCY), "eta_pol", "eta_p"), "polytropic"),
        Synonyms("efficiency", _joined("", _EFFICIENCY)),
        Synonyms("gas power", ("gas power", "gas horsepower", "internal power")),
        Synonyms("power", _joined("|shaft|brake|absorbed|coupling", "power|horsepower")),
    ),
}
_KNOWN_KEYS = {"x"} | {name_key(name) for group in COLUMNS.values() for one in group for name in one.names}

_PROCESS_AFTER = re.compile(
    r"(?i)(.+?)[ ,(\[]+(isentropic|adiabatic|polytropic|isen|poly)\b\.?(?:[)\]]|[,;] ?([^()\]]+)[)\]])?(.*)"
)
_TIMES_A_THOUSAND = re.compile(r"(?i)(.*?) ?\[?([x×*] ?(?:1,?000|10\^?[36³⁶]))\]?")


def plain_heading(heading: Heading) -> Heading:
    """Rewrite `Head (polytropic)` as `polytropic Head`, and `ACFM x 1000` as a name with a unit."""
    if found := _PROCESS_AFTER.fullmatch(str(heading)):
        unit = f"[{found[3]}]" if found[3] else found[4]
        return Heading.parse(heading.position, f"{found[2]} {found[1]} {unit}")
    if (found := _TIMES_A_THOUSAND.fullmatch(str(heading))) and name_key(found[1]) in ("acfm", "icfm", "rpm"):
        return heading._replace(name=found[1], unit=found[1] + " " + found[2])
    return heading


def is_known(name: str) -> bool:
    return name_key(name) in _KNOWN_KEYS


def titled_process(table: Table) -> Process | None:
    """Return the process, isentropic or polytropic, that the table's titles name, if any."""
    words: dict[Process, str] = {"isentropic": "isentrop|adiabat", "polytropic": "polytrop"}
    named = [process for process, word in words.items() if re.search(word, table.titles, re.IGNORECASE)]
    if named[1:]:
        raise InputError(
            f"{table.source}: its titles say both isentropic and polytropic; "
            "head the columns with the one that is meant, or give it as `process`"
        )
    return named[0] if named else None


def find_column(table: Table, part: str, process: Process | None = None) -> tuple[Heading, Synonyms] | None:
    """Find the column for one part of a point. Of isentropic and polytropic ones, `process` wins."""
    for names in sorted(COLUMNS[part], key=lambda one: process is not None and one.process != process):
        if heading := table.find(*names.names):
            return heading._replace(unit=heading.unit or names.unit), names
    return None


def require_column(table: Table, part: str, process: Process | None = None) -> tuple[Heading, Synonyms]:
    return find_column(table, part, process) or (table.require(part), COLUMNS[part][0])


def is_digitised(table: Table) -> bool:
    """Return whether the table is a digitiser's export, which heads its flows `x`."""
    return len(table.headings) > 1 and name_key(table.headings[0].name) == "x"
