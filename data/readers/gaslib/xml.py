"""GasLib's XML: tags by their local names, figures with units, and errors that name file and element."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from linepack.data.errors import InputError, suggest
from linepack.data.files import USUAL, decode, read_bytes
from linepack.data.measures.conversion import ATMOSPHERE
from linepack.data.readers.sizes import check_gaslib_size

MOST_BYTES = 200 * 2**20

# A declared code page is believed. A declared UTF-8 is not: editors change a file and leave that.
_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]{0,200}encoding\s*=\s*["'](?!(?i:utf))([\w.-]+)""")
_LIMIT = re.compile(r"(?i:min|max|limit)$|^m(in|ax)|M(in|ax)(?![a-z])|Limit|Set$")

# For each of GasLib's spellings: ours, and the factor and offset to SI. The first is the schema's default.
Units = Mapping[str, tuple[str, float, float]]
PRESSURE: Units = {"barg": ("barg", 1e5, ATMOSPHERE), "bar": ("bar", 1e5, 0), "Pa": ("Pa", 1, 0)}
PRESSURE_DROP: Units = {"bar": ("bar", 1e5, 0), "barg": ("bar", 1e5, 0), "Pa": ("Pa", 1, 0)}
LENGTH: Units = {
    "m": ("m", 1, 0),
    "meter": ("m", 1, 0),
    "km": ("km", 1e3, 0),
    "cm": ("cm", 1e-2, 0),
    "mm": ("mm", 1e-3, 0),
}
FLOW: Units = {  # to 1000 m3/h at 0 degC, in which the case is written
    "1000m_cube_per_hour": ("kNm3/h", 1, 0),
    "m_cube_per_hour": ("Nm3/h", 1e-3, 0),
    "m_cube_per_s": ("Nm3/s", 3.6, 0),
}
VELOCITY: Units = {"m_per_s": ("m/s", 1, 0)}
TEMPERATURE: Units = {
    "K": ("K", 1, 0),
    "Celsius": ("degC", 1, 273.15),
    "Fahrenheit": ("degF", 1 / 1.8, 459.67 / 1.8),
}
SPEED: Units = {"per_min": ("rpm", 1, 0)}
POWER: Units = {"kW": ("kW", 1e3, 0), "W": ("W", 1, 0), "MW": ("MW", 1e6, 0), "mW": ("mW", 1e-3, 0)}
HEAD: Units = {"kJ_per_kg": ("kJ/kg", 1e3, 0)}
VOLUME_FLOW: Units = {"m_cube_per_s": ("m^3/s", 1, 0), "m_cube_per_hour": ("m^3/h", 1 / 3600, 0)}
VOLUME: Units = {
    "m_cube": ("m^3", 1, 0),
    "mm_cube": ("mm^3", 1e-9, 0),
    "cm_cube": ("cm^3", 1e-6, 0),
    "km_cube": ("km^3", 1e9, 0),
}
TORQUE: Units = {"kNm": ("kN*m", 1e3, 0)}
HEAT_TRANSFER: Units = {"W_per_m_square_per_K": ("W/m^2/K", 1, 0)}
DENSITY: Units = {"kg_per_m_cube": ("kg/m^3", 1, 0)}
CALORIFIC_VALUE: Units = {"MJ_per_m_cube": ("MJ/m^3", 1e6, 0)}
MOLAR_MASS: Units = {"kg_per_kmol": ("g/mol", 1e-3, 0)}


class Measured(float):
    """A value in SI. `text` is how a case file writes it."""

    text: str

    @classmethod
    def of(cls, number: float, unit: str, factor: float = 1, offset: float = 0) -> "Measured":
        figure = cls(number * factor + offset)
        figure.text = f"{number:.15g} {unit}"
        return figure


class Element:
    """An XML element that remembers which of its children were read."""

    def __init__(self, raw: Any, path: Path, owner: "Element | None" = None) -> None:
        self._raw, self.path, self._owner = raw, path, owner
        self.tag: str = raw.tag.rpartition("}")[2]
        self._by_tag: dict[str, list[Element]] | None = None
        self._asked: set[str] = set()

    @property
    def id(self) -> str:
        return self.attribute("id")

    def fail(self, cause: str) -> NoReturn:
        names: list[str] = []
        element = self
        while element._owner is not None:
            name = element.get("id") or element.get("confId")
            if name or element is self:
                names.insert(0, f"{element.tag} '{name}'" if name else element.tag)
            element = element._owner
        raise InputError(": ".join([str(self.path), *names, cause]))

    def get(self, name: str) -> str | None:
        text = self._raw.get(name)
        return None if text is None else text.strip()

    def attribute(self, name: str) -> str:
        return self.get(name) or self.fail(f"the attribute '{name}' is missing")

    def choice(self, name: str, choices: Mapping[str, Any], default: Any = None) -> Any:
        """Look the attribute up in `choices`. Without a default, the attribute is required."""
        if default is not None and self.get(name) is None:
            return default
        text = self.attribute(name)
        if text not in choices:
            self.fail(f"{name}: '{text:.80}' is unknown; {suggest(text[:80], choices)}")
        return choices[text]

    def flag(self, name: str, default: bool | None = None) -> bool:
        return self.choice(name, {"0": False, "1": True, "false": False, "true": True}, default)

    def number(self, name: str = "value") -> float:
        text = self.attribute(name)
        try:
            number = math.nan if "_" in text else float(text)
        except ValueError:
            number = math.nan
        if not abs(number) < 1e15:
            self.fail(f"{name}: '{text:.80}' is not a finite number")
        return number

    def measure(self, units: Units) -> Measured:
        unit, factor, offset = self.choice("unit", units, next(iter(units.values())))
        if unit == "barg":  # GasLib's gauges count from one atmosphere, and a case's from the air at the node
            return Measured.of(self.number() + offset / factor, "bar", factor)
        return Measured.of(self.number(), unit, factor, offset)

    def all(self, *tags: str) -> list["Element"]:
        """Return the children with these tags, or every child."""
        if self._by_tag is None:
            self._children = [Element(raw, self.path, self) for raw in self._raw]
            self._by_tag = {}
            for child in self._children:
                self._by_tag.setdefault(child.tag, []).append(child)
        self._asked.update(tags)
        if len(tags) == 1:
            return self._by_tag.get(tags[0], [])
        return [child for child in self._children if not tags or child.tag in tags]

    def find(self, tag: str) -> "Element | None":
        found = self.all(tag)
        if len(found) > 1:
            self.fail(f"{tag}: given {len(found)} times")
        return found[0] if found else None

    def child(self, tag: str) -> "Element":
        return self.find(tag) or self.fail(f"{tag}: missing")

    def figure(self, tag: str, units: Units) -> Measured:
        return self.child(tag).measure(units)

    def optional(self, tag: str, units: Units) -> Measured | None:
        child = self.find(tag)
        return child.measure(units) if child else None

    def texts(self, units: Units, **tags: str) -> dict[str, str]:
        """Return case fields from the children that exist, as in `texts(LENGTH, length="length")`."""
        figures = {field: self.optional(tag, units) for field, tag in tags.items()}
        return {field: figure.text for field, figure in figures.items() if figure is not None}

    def skip(self, *tags: str) -> None:
        """Mark these children as read, since they cannot affect the answer."""
        for child in self.all(*tags):
            child._by_tag, child._children = {}, []

    def unread(self) -> Iterator[str]:
        """Yield 'parent/child' for each descendant that was never read. An unread limit is refused."""
        for child in self.all():
            if child.tag not in self._asked:
                child._refuse_limits()
                yield f"{self.tag}/{child.tag}"
            elif len(child._raw):
                yield from child.unread()

    def _refuse_limits(self) -> None:
        if _LIMIT.search(self.tag) or self.get("bound") is not None:
            self.fail("GasLib's schema has no such limit here, so it cannot be obeyed; move or remove it")
        for child in self.all():
            child._refuse_limits()


def by_id(elements: list[Element], attribute: str = "id") -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        if found.setdefault(element.attribute(attribute), element) is not element:
            element.fail("its id is used twice")
    return found


def read_xml(path: Path, root_tag: str, what: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    check_gaslib_size(path, content := read_bytes(path, MOST_BYTES))
    encodings = [declared[1].decode()] if (declared := _CODE_PAGE.match(content)) else USUAL
    try:
        raw = ElementTree.fromstring(decode(path, content, encodings).lstrip())
    except DefusedXmlException:
        raise InputError(f"{path}: it declares XML entities, which GasLib files never do") from None
    except ElementTree.ParseError as error:
        # Expat's codes for a file that ends inside an element or a token.
        cut = "; the file is cut short" if error.code in (3, 5, 6) else ""
        raise InputError(f"{path}: not well-formed XML: {error}{cut}") from None
    root = Element(raw, path)
    if root.tag != root_tag:
        root.fail(f"not a GasLib {what}: it starts with <{root.tag:.80}>, not <{root_tag}>")
    return root
