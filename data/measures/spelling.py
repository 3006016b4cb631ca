"""From a unit as it is printed, such as `Btu/hp-hr` or `10³ m³/h`, to its words and their exponents."""

import re
import unicodedata
from typing import NamedTuple

from linepack.data.measures.words import DEFINITIONS, EXACT_SPELLINGS, TWO_MEANINGS

Factors = list[tuple[str, float]]

_LONGEST = 60
_DATUM = re.compile(
    r"(.*(?:bar|psi|pa|(?:cm|in)\^?[2²]))[ ,_-]?(?:\((g|ga|gauge|a|abs|absolute)\)"
    r"|(g|ga|gauge|a|abs|absolute))",
    re.IGNORECASE,
)
_MULTIPLE = re.compile(r"[x×]? ?(?:(1,?000)|10(?:\^|\*\*)([369]))(?!\d)[ *x×]*(?=[A-Za-z])")
_MULTIPLE_AFTER = re.compile(r"(?i)(.*?) ?(?:[x×*]|\(x|, ?x) ?(1,?000|10(?:\^|\*\*)[369])\)?")
_FRACTION = re.compile(r"(?:(\d{1,3})[- ]+)?(\d?[13579])[/⁄](2|4|8|16|32|64)(?![\d/.:]| ?\d)")
_TOKEN = re.compile(
    r"(?P<word>(?i:e[369]m3|(?:in|mm)H2O)|[A-Za-z]+_H2O\w*|[A-Za-zμ_]+|\))"
    r"(?:(?:\^|\*\*)?(?P<exponent>-?\d(?:\.\d+)?)(?!\d))?"
    r"|(?P<sign>[/(])|[ .-]|\*(?!\*)"
)
# Each pattern, in any letter case, and the one way in which it is written here.
_RESPELLINGS = (
    (r"(?:°|\bdeg(?:rees?|\.)?)[ _]?([CFRK])\b", r" deg\1"),
    (r"\bdegree_(?=celsius|fahrenheit)", ""),
    (r"°", "deg"),
    (r"[$€£]", "usd"),
    (r"\bususd", "usd"),
    (r"%", " percent"),
    (r"^(?:\"|''|”|′′)", "in"),
    (r"^['’′]", "ft"),
    (r"\bper\b", "/"),
    (r"\b(in|mm)(?:ch|ches)?[. ]*(?:of )?(?:h2o|w\.?[cg]\b\.?|water|aq\b)", r"\1H2O"),
    (r"\b(in|mm)[. ]+hg\b", r"\1Hg"),
    (r"\bcu(?:bic)?[. ]*(ft|feet|foot|m)\b", r"\g<1>3"),
    (r"\bsq(?:uare)?[. ]*(ft|feet|foot|in|inch|m|cm)\b", r"\g<1>2"),
    (r"\b(?:std|standard)[. ]*(m|ft)\^?3", r"S\g<1>3"),
    (r"\b(?:norm|normal)[. ]*m\^?3", "Nm3"),
    (r"\b(?:act|actual)[. ]*(m|ft)\^?3", r"\g<1>3"),
    (r"\bm\^?3 ?\((?:(n)|(s)(?:td?)?)\)", r"\1\2m3"),
    (r"\b(lb|kg)[ -]mol", r"\1mol"),
    (r"\blb_([fm])\b", r"lb\1"),
    (r"\bmetric ton(?:ne)?s?\b", "t"),
    (r"\b(short|long) tons?\b", r"\1_ton"),
    (r"\bmm (?=btu|s?cf)", "MM"),
    (r"^1? ?/", "/"),
)


class UnknownUnitError(ValueError):
    """The text is not a unit at all, as opposed to a unit of the wrong dimension."""


class AmbiguousUnitError(UnknownUnitError):
    """The text is a unit, but people mean two different things by it."""


class Spelling(NamedTuple):
    """A unit as it was written, taken apart."""

    multiple: int  # the 1000 of `1000 m3/h`
    readings: list[Factors]  # they differ in dimension, so at most one can fit
    datum: str  # of a pressure: "gauge", "absolute", or "" if it does not say


def read_spelling(text: str) -> Spelling:
    """Take a written unit apart. Raises UnknownUnitError if it is none, or is ambiguous."""
    if not 0 < len(text) <= _LONGEST:
        raise UnknownUnitError(f"'{text:.80}' is not a unit")
    plain = re.sub("(?<=10)(?=[³⁶⁹])", "^", text.strip()).replace("º", "°").replace("˚", "°")
    plain = re.sub("[·⋅∙•]", "*", re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", plain)))
    multiple, datum = 1, ""
    if found := _MULTIPLE_AFTER.fullmatch(plain):
        plain = f"{found[2]} {found[1]}"
    if found := _MULTIPLE.match(plain):
        multiple, plain = 10 ** int(found[2] or 3), plain[found.end() :]
    if found := _DATUM.fullmatch(plain):
        plain, datum = found[1], "gauge" if (found[2] or found[3])[0] in "gG" else "absolute"
    if plain.lower() not in DEFINITIONS:
        for pattern, replacement in _RESPELLINGS:
            plain = re.sub(pattern, replacement, plain, flags=re.IGNORECASE)
    # In `Btu/hp-hr` and `kJ/kg K` all that follows the stroke divides. In arithmetic only the next word does.
    readings = [factors_of(plain, text, stroke_holds=holds) for holds in (True, False)]
    # `kg/cm2` and `ft-lb/lb` start with a force.
    forces = [
        [(f"{word[:2]}f" if word.lower() in ("kg", "lb", "lbs") and n > 0 else word, n) for word, n in one]
        for one in readings
    ]
    return Spelling(multiple, readings + forces, datum)


def without_fraction(text: str) -> str:
    """Rewrite `12-3/4"` as `12.750000"`. A fraction alone needs a unit after it, as it may be a date."""
    if text.isascii() and "/" not in text:
        return text
    spelled = re.sub("[¼-¾⅛-⅞]", lambda sign: " " + unicodedata.normalize("NFKC", sign[0]), text).lstrip()
    found = _FRACTION.match(spelled)
    if not found or int(found[2]) > int(found[3]) or not (found[1] or spelled[found.end() :]):
        return text
    return f"{int(found[1] or 0) + int(found[2]) / int(found[3]):.6f}{spelled[found.end() :]}"


def without_datum(unit: str) -> str:
    """Return the unit of a difference between two pressures, such as psi for psig or psia."""
    found = _DATUM.fullmatch(unit)
    return found[1] if found else unit


def factors_of(plain: str, written: str, *, stroke_holds: bool = False) -> Factors:
    """Parse `plain` into words and their exponents. `written` is the user's text, for messages."""
    enclosing: list[tuple[Factors, int]] = []
    factors: Factors = []
    sign, position, word_is_due = 1, 0, True
    while position < len(plain) and (token := _TOKEN.match(plain, position)):
        if token["sign"] == "/" and word_is_due and position:
            break
        if token["sign"] == "/":
            sign, word_is_due = -1, True
        elif token["sign"] == "(":
            enclosing.append((factors, sign))
            factors, sign, word_is_due = [], 1, True
        elif token["word"]:
            exponent = float(token["exponent"] or 1)
            if token["word"] != ")":
                word, exponent = _word(token["word"], exponent, plain[token.end() :], written)
                inner = [(word, 1.0)]
            elif enclosing and not word_is_due:
                inner, (factors, sign) = factors, enclosing.pop()
            else:
                break
            factors += [(word, sign * exponent * n) for word, n in inner]
            sign, word_is_due = sign if stroke_holds else 1, False
        position = token.end()
    if position < len(plain) or enclosing or word_is_due:
        raise UnknownUnitError(f"'{written}' is not a unit")
    return factors


def _word(word: str, exponent: float, rest: str, written: str) -> tuple[str, float]:
    """The 3 of `Nm3` belongs to the word, and that of `m3` is an exponent."""
    candidates = [(f"{word}3", exponent / 3)] * (abs(exponent) == 3) + [(word, exponent)]
    for name, power in candidates:
        for pattern, (one, other) in TWO_MEANINGS.items():
            if (found := re.match(rf"(?:{pattern})(?!\w)", name + rest)) and found[0] == name:
                raise AmbiguousUnitError(f"'{written}' is ambiguous: {name} may mean {one} or {other}")
        if name.lower() in DEFINITIONS:
            return name, power
    return EXACT_SPELLINGS.get(word, word), exponent
