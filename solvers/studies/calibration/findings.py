"""A finished fit as tables, a message and warnings."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from linepack.data import Case, load_case
from linepack.data.arrays import Array, Mask
from linepack.data.errors import first_of
from linepack.data.readers.measurements.reading import SetAside
from linepack.data.results.calibration import Calibration, Written
from linepack.solvers.studies.calibration.evidence import Assessment
from linepack.solvers.studies.calibration.fitting import Fit
from linepack.solvers.studies.calibration.unknowns import Unknowns

_DIGITS = 8
_POOR = 4.0  # times its usual error, for a sensor without a stated accuracy
_NOTICEABLE, _SURE = 0.25, 3.0  # a bias over the usual error, and over its own standard error


def findings(case: Case, unknowns: Unknowns, assessed: Assessment, fit: Fit) -> Calibration:
    """Return the calibration that a fit gives."""
    read, kept = assessed.read, fit.weights.kept
    held_out = assessed.usable & ~assessed.fitted
    aside = pd.DataFrame(sorted(_set_aside(assessed, fit), key=lambda one: one.row), columns=SetAside._fields)
    estimates, values = _estimates(unknowns, fit), unknowns.changes(fit.places, _DIGITS)
    tested = kept & held_out[:, None] & np.isfinite(assessed.before)
    errors = _errors(assessed, fit, tested)
    result = Calibration(
        case=case.name,
        method="calibrate",
        status="local" if fit.converged else "unknown",
        solver={"name": "scipy", "version": version("scipy")},
        tables={
            "estimates": estimates,
            "errors": errors,
            "sensors": _sensors(assessed, fit, tested),
            "set_aside": aside,
        },
        solved_case=load_case(case, values),
        fitted=values,
        readings=_readings(assessed, fit, held_out),
        written={one.path: Written(one.unit, one.conversion) for one in unknowns.all}
        | {f"measured.{one.sensor.path}": Written(one.unit, one.conversion) for one in read.columns},
    )
    used, tests = (int((kept & rows[:, None]).any(axis=1).sum()) for rows in (assessed.fitted, held_out))
    whole = int((aside["heading"] == "").sum())
    result.message = (
        f"{'Fitted' if fit.converged else 'The fit did not converge. These are its last values, fitted'} to "
        f"{used:,} snapshots, and tested on {tests:,} others. Set aside: {len(aside) - whole:,} readings and "
        f"{whole:,} whole snapshots."
    )
    result.warnings = [
        *read.table.warnings,
        *_of_unknowns(unknowns, fit),
        *_of_readings(assessed, fit, tests),
    ]
    return result


def _estimates(unknowns: Unknowns, fit: Fit) -> pd.DataFrame:
    found = fit.uncertainty
    lows, highs = (
        unknowns.tighten(fit.places, np.clip(fit.places + side * found.reach, *unknowns.limits))
        for side in (-1, 1)
    )
    return pd.DataFrame(
        {
            "path": one.path,
            "value": one.value(fit.places[n]),
            "low": one.value(min(lows[n], fit.places[n])),
            "high": one.value(max(highs[n], fit.places[n])),
            "identifiable": bool(found.identifiable[n]),
            "start": one.start,
            "unit": one.si_unit,
            "confounded_with": " ".join(unknowns.paths[other] for other in found.partners[n]),
        }
        for n, one in enumerate(unknowns.all)
    )


def _root_mean_square(misses: Array, among: Mask) -> float:
    return float(np.sqrt(np.mean(misses[among] ** 2))) if among.any() else np.nan


def _before_and_after(assessed: Assessment, fit: Fit, among: Mask) -> dict[str, float]:
    models = {"error_before": assessed.before, "error_after": fit.modelled}
    return {name: _root_mean_square(own - assessed.read.values, among) for name, own in models.items()}


def _errors(assessed: Assessment, fit: Fit, tested: Mask) -> pd.DataFrame:
    """Return the root-mean-square error of each kind of quantity, on the held-out snapshots."""
    columns, rows = assessed.read.columns, []
    for kind in dict.fromkeys(one.sensor.kind for one in columns):
        own = np.array([one.sensor.kind == kind for one in columns])
        if (among := tested & own).any():
            row = {
                "quantity": kind.name,
                "readings": int(among.sum()),
                **_before_and_after(assessed, fit, among),
            }
            rows.append(row | {"unit": kind.dimension.si_unit})
    return pd.DataFrame(rows, columns=["quantity", "readings", "error_before", "error_after", "unit"])


def _sensors(assessed: Assessment, fit: Fit, tested: Mask) -> pd.DataFrame:
    rows, misses = [], fit.modelled - assessed.read.values
    for n, column in enumerate(assessed.read.columns):
        own = np.arange(len(assessed.read.columns)) == n
        kept = fit.weights.kept[:, n]
        row: dict[str, Any] = {"path": f"measured.{column.sensor.path}", "quantity": column.sensor.kind.name}
        row |= {"readings": int(kept.sum()), "stated": bool(assessed.sensors.stated[n])}
        row["accuracy"] = fit.weights.scatter[n] * _root_mean_square(assessed.sensors.errors[:, n], kept)
        row["bias"] = -float(misses[kept, n].mean()) if kept.any() else np.nan
        rows.append(
            row
            | _before_and_after(assessed, fit, tested & own)
            | {"unit": column.sensor.kind.dimension.si_unit}
        )
    return pd.DataFrame(rows)


def _readings(assessed: Assessment, fit: Fit, held_out: Mask) -> pd.DataFrame:
    read = assessed.read
    rows, columns = where = np.nonzero(np.isfinite(read.values + fit.modelled) & ~assessed.idle)
    paths = [f"measured.{one.sensor.path}" for one in read.columns]
    return pd.DataFrame(
        {
            "row": np.array([row.number for row in read.rows])[rows],
            "path": pd.Categorical.from_codes(columns, pd.Index(paths)),
            "measured": read.values[where],
            "before": assessed.before[where],
            "modelled": fit.modelled[where],
            "held_out": held_out[rows],
            "set_aside": ~fit.weights.kept[where],
        }
    )


def _set_aside(assessed: Assessment, fit: Fit) -> Iterator[SetAside]:
    read = assessed.read
    lost = assessed.usable & np.isnan(fit.modelled).all(axis=1)
    for position in np.flatnonzero(lost | fit.weights.unsound):
        reason = "too many of its readings are far from the model; is a setting wrong, or was it not steady?"
        if assessed.doubtful[position]:
            reason = "a setting is empty, and at the case's own value a reading is far from the model"
        yield SetAside(
            read.rows[position].number, "", "", "it has no steady state" if lost[position] else reason
        )
    sound = assessed.usable & ~lost & ~fit.weights.unsound
    numbers = {row.number for row, is_sound in zip(read.rows, sound, strict=True) if is_sound}
    yield from (one for one in read.set_aside if not one.heading or one.row in numbers)
    dropped = sound[:, None] & np.isfinite(read.values + fit.modelled) & ~assessed.idle & ~fit.weights.kept
    for position, n in zip(*np.nonzero(dropped), strict=True):
        row, heading = read.rows[position], read.columns[n].heading
        reason = "stuck" if assessed.stuck[position, n] else "spike"
        yield SetAside(row.number, str(heading), read.table.text(row, heading), reason)


def _of_unknowns(unknowns: Unknowns, fit: Fit) -> Iterator[str]:
    import networkx as nx

    found, paths = fit.uncertainty, np.array(unknowns.paths)
    for together in nx.connected_components(
        nx.Graph((n, k) for n, own in enumerate(found.partners) for k in own)
    ):
        names = [paths[n] for n in sorted(together) if not found.identifiable[n]]
        others = "one another" if len(names) > 1 else "the other unknowns"
        yield f"The readings cannot tell {', '.join(names)} from {others}. Add a sensor, or fit fewer values."
    alone = ~found.identifiable & np.array([not own for own in found.partners])
    if names := paths[alone & ~found.has_effect].tolist():
        yield f"No reading depends on {', '.join(names)}, which the fit leaves unchanged."
    if names := paths[alone & found.has_effect].tolist():
        yield f"The readings say too little of {', '.join(names)}."
    low, high = unknowns.limits
    if names := paths[
        np.minimum(fit.places - low, high - fit.places) < 0.02 * np.minimum(found.reach, 1)
    ].tolist():
        yield f"The fit ends on a limit of {', '.join(names)}. The interval is cut there."


def _of_readings(assessed: Assessment, fit: Fit, tests: int) -> Iterator[str]:
    headings, stated = np.array([str(one.heading) for one in assessed.read.columns]), assessed.sensors.stated
    silent = ~fit.weights.kept.any(axis=0) & ~assessed.idle.any(axis=0)
    if names := headings[silent].tolist():
        yield f"No reading of {first_of(names)} could be used."
    if names := headings[stated & (fit.weights.scatter > 1) & ~silent].tolist():
        yield f"The model misses {first_of(names)} by more than the stated accuracy, so the scatter was used."
    misses = np.where(fit.weights.kept, (fit.modelled - assessed.read.values) / assessed.usual_errors, 0)
    counts = np.maximum(fit.weights.kept.sum(axis=0), 1)
    bias, square = np.abs(misses.sum(axis=0)) / counts, np.square(misses).sum(axis=0) / counts
    one_sided = (bias > _NOTICEABLE) & (bias**2 > square * np.maximum(0.5, _SURE**2 / counts))
    if names := headings[one_sided | (~stated & (square > _POOR**2))].tolist():
        yield (
            f"The model still misses {first_of(names)}, widely or to one side. If a sensor is off or an "
            "unknown is missing, the intervals are too narrow."
        )
    if count := int((assessed.doubtful & assessed.usable).sum()):
        yield f"In {count:,} snapshots a setting is empty, and was taken at the case's own value."
    if not tests:
        yield "No snapshot was held out, so the fit is untested."
