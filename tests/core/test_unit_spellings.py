import math
import random
import subprocess
import sys

import pint
import pytest

from linepack.data import InputError, load_case
from linepack.data.measures.conversion import AmbiguousUnitError, UnknownUnitError, conversion
from linepack.data.measures.words import DEFINITIONS

FOOT, POUND, BTU, HP, G = 0.3048, 0.45359237, 1055.056, 745.69987158227, 9.80665

SPELLINGS = [
    ("m^3/s", FOOT**3 / 60, "ACFM|acfm|ICFM|cfm|CFM|ft3/min|ft³/min|cu ft/min|cu. ft. per min|acf/min"),
    ("m^3/s", 1 / 3600, "Am3/h|am³/hr|m3/h|M3/H|ACMH|actual m3/h|m3 h-1|m³·h⁻¹|m**3/hour"),
    ("m^3/s", 1 / 3.6, "1000 m3/h|10³ m³/h|10^3 m3/h|x1000 m3/h"),
    (
        "J/kg",
        FOOT * G,
        "ft-lbf/lbm|ft·lbf/lbm|ft lbf/lb|ft-lb/lb|FT-LBF/LBM|ft.lbf/lbm|lbf-ft/lbm|ft*lbf/lbm",
    ),
    ("J/kg", 1, "Nm/kg|N-m/kg|N·m/kg|m2/s2"),
    ("J/J", BTU / HP / 3600, "Btu/hp-hr|BTU/HP-HR|Btu/bhp-hr|Btu/(hp*h)|Btu/hp·h|Btu/hph|Btu/hp/hr|Btu/hp*h"),
    ("J/J", 1 / 3600, "kJ/kWh|kJ/kW-hr|kJ/kW·h|KJ/KWH|kJ/kWe-hr"),
    ("Pa", 25.4 * G, 'inH2O|in H2O|in. H₂O|inches of water|inWC|in w.c.|iwc|"H2O|" WC|inch_H2O'),
    ("Pa", G, "mmH2O|mm H2O|mmWC|mm WG"),
    ("Pa", G * 1e4, "kg/cm2|kgf/cm²|kg/cm2a|ata"),
    ("Pa", POUND * G / 0.0254**2, "psia|psi (a)|psi abs|lb/in2|lb/sq in|PSIA"),
    ("scf/s", 1e6 / 86400, "MMCFD|MMcf/d|MMscf/day|mmscfd|MM scf/d|10^6 scf/d"),
    ("scf/s", 1e3 / 86400, "Mcf/d|MCFD|Mscfd|mcf per day"),
    ("scf/s", 1e9 / 86400, "Bcf/d|BCFD"),
    ("Sm3/s", 1e3 / 86400, "e3m3/d|E3M3/d|kSm3/d|1000 Sm³/d|10³ std m³/d"),
    ("Nm3/s", 1 / 3600, "Nm3/h|Nm^3/hr|NM3/H|nm3/h|m3(n)/h|NCMH"),
    ("W", 1e6 * BTU / 86400, "Dth/d|dth/day|MMBtu/d|dekatherms per day"),
    ("usd/J", 1e-6 / BTU, "USD/Dth|$/Dth|US$/MMBtu|$ per MMBTU"),
    ("kg/s", 1 / 3.6, "t/h|mt/h|MT/hr|tonne/h|tph|metric tons/h"),
    ("kg/s", POUND / 3.6, "klb/h|kpph|1000 lb/hr"),
    ("kg/s", 1e9 / 31_557_600, "MTPA|Mt/yr|Mt/a"),
    ("mol/s", POUND / 3.6, "lbmol/h|lb-mol/hr"),
    ("J/kg/K", 1000, "kJ/kg/K|kJ/kg K|kJ/kg-K|kJ/kgK|kJ/(kg·K)|kJ/kg°C|kJ/kg.K"),
    ("W/m^2/K", BTU / 3600 / FOOT**2 * 1.8, "Btu/hr-ft2-F|Btu/(h ft² °F)|Btu/h/ft^2/degF"),
    ("W/m^2/K", 1, "W/m2K|W/m²·K"),
    ("1/K", 0.018, "%/degF|%/°F|% per deg F"),
    ("m", 0.0254, 'in|in.|"|IN|inches'),
    ("m", 2.54e-5, "mil|mils"),
    ("N*m", FOOT * POUND * G, "ft-lbf|ft-lb|lb-ft"),
    ("Pa*s", 1e-3, "cP|mPa·s|mPa s|centipoise"),
    ("rpm", 1, "RPM|r/min|rev/min|1/min|min-1|min⁻¹"),
    ("rpm", 60 / math.tau, "rad/s"),
]


@pytest.mark.parametrize(("target", "factor", "spellings"), SPELLINGS)
def test_the_trades_spellings(target, factor, spellings):
    for written in spellings.split("|"):
        assert conversion(written, target) == pytest.approx((factor, 0), rel=1e-12), written


@pytest.mark.parametrize("written", ["barg", "bar g", "bar(g)", "BARG", "bar gauge", "bar (ga)"])
def test_gauge_pressures_convert_both_ways(written):
    assert conversion(written, "Pa") == (1e5, 101_325)
    assert conversion("Pa", written).forward(201_325) == pytest.approx(1)
    assert conversion(written, "Pa", difference=True) == (1e5, 0)


@pytest.mark.parametrize(
    ("written", "one", "other"),
    [
        ("Mlb/h", "thousand pounds", "million pounds"),
        ("ton/h", "metric tonne", "short ton"),
        ("Mt/h", "metric tonne", "million tonnes"),
        *((unit, "thousand", "million") for unit in ("MSCMD", "mcm/d", "MSm3/d", "Mm³/d", "MNm3/h")),
        *((unit, "actual", "standard") for unit in ("CFH", "cf/d", "km3/h", "m3/h", "ACFM")),
    ],
)
def test_a_spelling_with_two_meanings_is_refused_with_both(written, one, other):
    with pytest.raises(InputError) as caught:
        load_case("pataveh-mixed", {"duty.flow": f"1000 {written}"})
    assert one in str(caught.value) and other in str(caught.value)


def test_the_short_table_agrees_with_pint():
    registry, compared, differing = pint.UnitRegistry(), 0, set()
    # pint reads these as other things: a millitonne, an angle, a centifermi, and so on.
    trade = {"mt", "mil", "mils", "cfm", "cps", "dth", "dths", "pct", "pph", "rps", "rpm", "revolution"}
    cased = (
        "K degC degF degR degK N kN Pa hPa kPa MPa J kJ MJ GJ TJ W kW MW kWh MWh GWh Btu kBtu cP inH2O mmH2O"
    )
    for word in ({word.lower(): word for word in [*DEFINITIONS, *cased.split()]}).values():
        if not word.replace("2", "").isidentifier() or word not in registry:
            continue
        zero, one = (registry.Quantity(number, word).to_base_units() for number in (0.0, 1.0))
        base = "*".join(f"{name}^{power:g}" for name, power in one.unit_items()) or "m/m"
        expected = (one.magnitude - zero.magnitude, zero.magnitude)
        compared += 1
        if conversion(word, base) != pytest.approx(expected, rel=1e-12):
            differing.add(word)
    assert compared > 90 and differing <= trade


def test_other_units_come_from_pint():
    assert conversion("furlong/fortnight", "m/s").factor == pytest.approx(201.168 / 1_209_600, rel=1e-5)
    assert conversion("degree_Celsius", "K") == (1, 273.15)
    assert conversion("in Hg", "Pa").factor == pytest.approx(3386.389)


def test_bundled_cases_load_without_pint():
    code = "import sys; from linepack.data import *; [*map(load_case, bundled_cases())]; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "pint" not in modules.split()


def test_any_text_converts_or_is_refused():
    rng, outcomes = random.Random(0), set()
    pieces = [*"()/*^-. 1239°%", "**", "m", "kg", "Mlb", "psig", "degF", "Ym", "1000", "nan", "dB", "^9"]
    for _ in range(3000):
        try:
            found = conversion("".join(rng.choices(pieces, k=rng.randint(0, 7))), "m")
            outcomes.add(found is not None and 0 < found.factor < math.inf)
        except UnknownUnitError as error:
            outcomes.add(type(error))
    assert outcomes == {True, False, UnknownUnitError, AmbiguousUnitError}
