"""From a heading as the trade writes it, such as `MAOP (psig)`, to the key that it stands for."""

import re
from collections.abc import Mapping

from linepack.data.errors import suggest
from linepack.data.readers.case_sheets.layouts import OWNER, Layout
from linepack.data.tables import Heading, name_key
from linepack.data.tables.table import REMARKS

_WORDS = {
    **{"minimum": "min", "least": "min", "maximum": "max", "greatest": "max"},
    **{"press": "pressure", "pres": "pressure", "temp": "temperature", "eff": "efficiency"},
    **{"dia": "diameter", "diam": "diameter", "elevation": "height", "elev": "height", "altitude": "height"},
    **{"delivery": "demand", "offtake": "demand", "withdrawal": "demand"},
    **{"receipt": "supply", "injection": "supply"},
}
_OTHER_NAMES = {
    "from": ("from node", "from id", "start", "start node", "upstream", "upstream node", "inlet node"),
    "to": ("to node", "to id", "end", "end node", "downstream", "downstream node", "outlet node"),
    "max_pressure": ("MAOP", "MOP", "p max", "pmax", "max operating pressure"),
    "min_pressure": ("p min", "pmin", "min operating pressure"),
    "pressure": ("fixed pressure", "set pressure"),
    "diameter": ("inside diameter", "inner diameter", "internal diameter", "bore"),
    "length": ("pipe length", "segment length"),
    "wall_thickness": ("wall", "WT", "thickness"),
    "roughness": ("absolute roughness", "wall roughness", "pipe roughness"),
    "law": ("flow equation", "equation"),
    "count": ("qty", "number of units"),
    "compressor": ("compressor model", "compressor type"),
    "driver": ("driver model", "driver type", "turbine"),
    OWNER: ("station id", "station name", "compressor station"),
}
# A key, and headings that may mean it or something else.
_TWO_MEANINGS = {
    "diameter": (
        ("size", "pipe size", "NPS", "DN", "nominal diameter", "nominal size"),
        "it may be the inside diameter or the outside one; give the inside one as 'diameter'",
    ),
    "demand": (("flow", "flow rate", "volume", "nomination"), "it may be 'supply' or 'demand'"),
}
_OUTSIDE = ("OD", "outside diameter", "outer diameter")
_UNREAD = (*REMARKS, "description")


def _spellings(name: str) -> list[str]:
    """Return the name's letters, and its words in any order."""
    words = re.findall(r"[^\s_.-]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    return [name_key(name).replace(".", ""), " ".join(sorted(_WORDS.get(word, word) for word in words))]


def _is_among(name: str, names: tuple[str, ...]) -> bool:
    return any(set(_spellings(name)) & set(_spellings(other)) for other in names)


class Headings:
    """Maps a sheet's headings to keys. `use` names the user's own, and `ignore` those not to read."""

    def __init__(self, layout: Layout, use: Mapping[str, str], ignore: tuple[str, ...]) -> None:
        self._layout, entry = layout, layout.name.removesuffix("s")
        for_id = (
            "name",
            "tag",
            entry,
            *(f"{entry} {word}" for word in ("id", "name", "no", "number", "tag")),
        )
        others = [
            (key, names) for key, names in (_OTHER_NAMES | {"id": for_id}).items() if key in layout.columns
        ]
        named = [
            *((name, key) for key, names in others for name in names),
            *((key, key) for key in layout.columns),
        ]
        self._keys = {spelling: key for name, key in named for spelling in _spellings(name)}
        chosen = dict.fromkeys((*_UNREAD, *ignore), "") | dict(use)
        self._chosen = {name_key(Heading.parse(0, name).name): key for name, key in chosen.items()}

    def is_known(self, name: str) -> bool:
        return bool(self.find(Heading(0, name, "")))

    def is_text(self, heading: Heading) -> bool:
        key = self.find(heading)
        return key == "" or self._layout.columns.get(key or "") == "text"

    def key(self, heading: Heading) -> str:
        """Return a column's key, or "" to skip it. An unknown one may be a limit, so raises ValueError."""
        if (key := self.find(heading)) is not None:
            return key
        for key, (names, meanings) in _TWO_MEANINGS.items():
            if key in self._layout.columns and _is_among(heading.name, names):
                raise ValueError(f"the heading is ambiguous: {meanings}")
        if "diameter" in self._layout.columns and _is_among(heading.name, _OUTSIDE):
            cause = "the model needs the inside diameter, as 'diameter'"
        else:
            cause = f"{self._layout.name} have no such key; {suggest(heading.name, self._layout.columns)}"
        raise ValueError(f"{cause} (under [sheets], `use` renames a column and `ignore` leaves it out)")

    def find(self, heading: Heading) -> str | None:
        if name_key(heading.name) in self._chosen:
            return self._chosen[name_key(heading.name)]
        own = _spellings(heading.name)
        if own[0] == "id" and heading.unit and "diameter" in self._layout.columns:
            return "diameter"
        return next((self._keys[spelling] for spelling in own if spelling in self._keys), None)
