"""Every operator of the table, in its forms for arrays and for floats, against mpmath."""

import itertools
import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest

from linepack.solvers.kernel.intervals import scalar_cofactor, scalar_multiply
from linepack.solvers.kernel.operators import (
    CODES,
    OPERATORS,
    operator_of,
    scalar_image,
    scalar_preimage,
    scalar_tangent,
)
from linepack.solvers.kernel.rounding import ROUNDING, outward, scalar_outward

EXPONENTS = (2.0, 3.0, 4.0, 7.0, -1.0, -2.0, -3.0, 0.5, 0.23, 1.85, 2.5, -0.5)
ALL = {name: operator for name, operator in OPERATORS.items() if name != "pow"}
ALL |= {f"pow {exponent}": operator_of(("pow", None, exponent)) for exponent in EXPONENTS}
SIZES = (0.0, 1e-200, 1e-9, 0.4, 1.0, math.pi / 2, math.pi, 25.0, 800.0, 1e17, 1e200)
EDGES = [sign * size for sign in (-1.0, 1.0) for size in SIZES]  # with both zeros

each_operator = pytest.mark.parametrize("operator", ALL.values(), ids=ALL)


@pytest.fixture(autouse=True)
def precise_and_quiet():
    with np.errstate(all="ignore"), mpmath.workdps(60):
        yield


def exact(operator, x):
    """The true value, or None where there is none."""
    x = mpmath.mpf(x)
    own = {"pow": lambda x: x**operator.number, "abs": abs, "signed square": lambda x: x * abs(x)}
    own["ramp"] = lambda x: mpmath.exp(mpmath.asinh(x)) / 2
    try:
        value = (own.get(operator.name) or getattr(mpmath, operator.name))(x)
    except ZeroDivisionError:
        return None
    return value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else None


def points_in_boxes(operator):
    """Each edge case within all sorts of limits, and ordinary points within near ones."""
    rng = np.random.default_rng(0)
    limits = [*EDGES[::2], *EDGES[1::4], 0.0, -math.inf, math.inf, math.nan]
    boxes = [
        (x, low, high)
        for x in EDGES
        for low, high in itertools.product([x, *limits], repeat=2)
        if not (low > x or high < x) and rng.random() < 0.4
    ]
    for x in rng.normal(size=300) * 10 ** rng.uniform(-2, 1.5, 300):
        below, above = rng.choice([0, 1e-9, 0.01, 1, 5], 2) * rng.random(2)
        boxes.append((x, x - below, x + above))
    values = {x: exact(operator, x) for x, _, _ in boxes}
    return [(*map(np.float64, box), values[box[0]]) for box in boxes if values[box[0]] is not None]


def neighbourhoods(operator):
    """Centres and radii, with true values at places within them."""
    rng = np.random.default_rng(1)
    centres = [*(rng.normal(size=80) * 10 ** rng.uniform(-2, 1.3, 80)), 0.0, 0.0, 1.0, -1.0, 1e6, 1e-9]
    for centre in map(np.float64, centres):
        radius = np.float64(rng.choice([0, 1e-8, 1e-3, 0.3, 4, abs(centre)]))
        steps = [mpmath.mpf(radius) * share for share in (-1, -0.6, -0.1, 0, 0.2, 0.7, 1)]
        places = [(step, exact(operator, step + centre)) for step in steps]
        yield centre, radius, [place for place in places if place[1] is not None]


@each_operator
def test_values_and_slopes(operator):
    for x in np.array([-3.1, -0.7, 0.02, 0.9, 2.4, 11.0]):
        if (value := exact(operator, x)) is not None:
            assert operator.value(x) == pytest.approx(float(value), rel=1e-14)
            slope = mpmath.diff(lambda x: exact(operator, x), x)
            assert operator.slope(x) == pytest.approx(float(slope), rel=1e-13)


@each_operator
def test_an_image_holds_every_value(operator):
    for x, low, high, value in points_in_boxes(operator):
        of_floats = scalar_outward(*scalar_image(CODES[operator.name], (low, high, operator.number)))
        for least, most in (of_floats, outward(*operator.image(outward(low, high)))):
            assert least <= value <= most, (x, low, high)


@each_operator
def test_reverse_propagation_keeps_every_argument(operator):
    rng = np.random.default_rng(2)
    for x, low, high, value in points_in_boxes(operator):
        below, above = rng.choice([0, 0, 1e-9, 0.5, 1e3, math.inf, math.nan], 2)
        near = np.float64(value)
        least, most = np.nextafter(near, -np.inf) - below, np.nextafter(near, np.inf) + above
        if value == 0:
            least, most = near - below, near + above
        arguments = (least, most, low, high, np.float64(operator.number))
        of_floats = scalar_outward(*scalar_preimage(CODES[operator.name], arguments))
        for a, b in (of_floats, outward(*operator.preimage(outward(least, most), outward(low, high)))):
            assert a <= x <= b, (x, arguments)


@each_operator
def test_a_tangent_is_no_farther_off_than_it_says(operator):
    known = 0
    for centre, radius, places in neighbourhoods(operator):
        value, slope, least, most, bend_low, bend_high, lost = scalar_tangent(
            CODES[operator.name], (centre, radius, operator.number)
        )
        height, rise = operator.value(centre), operator.slope(centre)
        remainder = operator.remainder(centre, radius)
        for step, truth in places:
            if math.isfinite(value + slope + least + most + lost):
                known += 1
                rest = truth - value - slope * step
                room = lost + ROUNDING * (abs(value) + abs(slope) * radius + most - least)
                assert least - room <= rest <= most + room, (centre, radius)
                assert not step or bend_low * step**2 - room <= rest <= bend_high * step**2 + room
            if math.isfinite(height + rise + remainder):
                room = ROUNDING * (1 + abs(height) + remainder)
                assert abs(truth - height - rise * step) <= remainder + room, (centre, radius)
    assert known > 100


@each_operator
def test_an_envelope_holds_every_value(operator):
    rng = np.random.default_rng(3)
    cases = [(x, low, high, value) for x, low, high, value in points_in_boxes(operator) if high - low < 1e9]
    x, low, high = np.array([case[:3] for case in cases]).T
    slopes = rng.normal(size=len(x)) * rng.choice([0, 0.3, 1, 50], len(x))
    for case, slope, below, above in zip(cases, slopes, *operator.envelope(slopes, low, high), strict=True):
        assert below <= case[3] - mpmath.mpf(slope) * case[0] <= above, (case, slope)


@each_operator
def test_images_and_envelopes_are_tight(operator):
    rng = np.random.default_rng(4)
    least = 0.3 if operator.needs_positive or operator.has_pole else -3
    low, high = np.sort(rng.uniform(least, 5, (2, 100)), axis=0)
    slope, x = rng.uniform(-1.2, 1.2, 100), np.linspace(low, high, 8001)
    of_floats = np.array(
        [operator.scalar.image(a, b, operator.number) for a, b in zip(low, high, strict=True)]
    ).T
    for ends, values in (
        (operator.image((low, high)), operator.value(x)),
        (of_floats, operator.value(x)),
        (operator.envelope(slope, low, high), operator.value(x) - slope * x),
    ):
        assert np.array(ends) == pytest.approx(np.array([values.min(0), values.max(0)]), abs=2e-3)


def test_products_and_cofactors_of_floats_lose_nothing():
    rng = np.random.default_rng(5)
    ends = [*EDGES, -math.inf, math.inf]
    for x, y in itertools.product(EDGES, repeat=2):
        for _ in range(8):
            a, b, c, d = (pick(z, float(rng.choice([z, *ends]))) for z in (x, y) for pick in (min, max))
            least, most = scalar_outward(*scalar_multiply(a, b, c, d))
            assert least <= mpmath.mpf(x) * y <= most, (a, b, c, d)
            low, high = scalar_outward(*scalar_cofactor(least, most, c, d))
            assert low <= x <= high, (a, b, c, d)


def test_the_table_loads_no_numba():
    program = "import sys, linepack.solvers.kernel.operators; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
