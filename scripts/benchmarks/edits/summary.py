"""A run's records, as text."""

from collections.abc import Sequence

from .families import FAMILIES, PAIRED
from .judging import FAULTS
from .trial import Record

PROOF_SECONDS = 5.0


def describe(record: Record) -> str:
    faults = "; ".join(f"{kind}: {evidence}" for kind, evidence in record.faults.items()) or "no fault"
    edits = ", ".join(record.edits)
    return f"{record.family} {record.seed} [{edits}] {record.method}: {record.status}; {faults}"


def summary(records: Sequence[Record]) -> str:
    """Return a Markdown table of counts by family, and the share of the stations that were proved in time."""
    groups = {name: [record for record in records if record.family == name] for name in FAMILIES}
    heads = ["Family", "Trials", "Proved", "Tight", *(fault.capitalize() for fault in FAULTS), "CPU, s"]
    rows = [_row(name, group) for name, group in (groups | {"all": list(records)}).items() if group]
    lines = [f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows)]
    if paired := sum(record.family in PAIRED for record in records):
        lines.append(
            f"\n{paired:,} trials, {paired / len(records):.1%} of all, were judged against a case file or "
            f"Pyomo's transformation: {', '.join(name for name in PAIRED if groups[name])}."
        )
    # An unbounded objective has no proof, and only `global` is meant to be quick.
    stations = [r for r in groups["station"] if r.method == "global" and r.truth != "unbounded"]
    if stations:
        by_wall = sum(_proved(r) and r.wall <= PROOF_SECONDS for r in stations) / len(stations)
        by_cpu = sum(_proved(r) and r.cpu <= PROOF_SECONDS for r in stations) / len(stations)
        lines.append(
            f"\nOf {len(stations):,} bounded station trials with `global`, {by_wall:.1%} were proved within "
            f"{PROOF_SECONDS:g} s, and {by_cpu:.1%} within {PROOF_SECONDS:g} CPU seconds."
        )
    return "\n".join(lines)


def _proved(record: Record) -> bool:
    return record.status in ("optimal", "infeasible") and not record.faults


def _row(name: str, records: Sequence[Record]) -> list[str]:
    faults = [sum(fault in record.faults for record in records) for fault in FAULTS]
    tight, cpu = sum(record.tight for record in records), sum(record.cpu for record in records)
    return [name, *(f"{n:,.0f}" for n in (len(records), sum(map(_proved, records)), tight, *faults, cpu))]
