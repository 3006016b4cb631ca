"""The warnings that arise as a case is read, which each of its results repeats."""

from linepack.data.errors import first_of
from linepack.data.schema.case import Case
from linepack.data.schema.economics import EconomicCase


def cautions(case: Case | None) -> list[str]:
    """Return the notes of its migration, of its tables, and on candidates that stay unbuilt."""
    if case is None:
        return []
    found = list(case._migration_notes.values())
    if time := getattr(case, "time", None):
        found += [*dict.fromkeys(one for series in time._series for one in series.warnings), *time._warnings]
    if case.kind == "network":
        from linepack.data.kinds.network.arcs import unreached

        found += unreached(getattr(case, "node_by_id", {}), getattr(case, "arcs", []))
    if isinstance(case, EconomicCase) and case._unpaid:
        remedy = "investment.lifetime" if case.objective == "profit" else "built = true"
        found.append(
            f"{first_of(case._unpaid)}: not built, since the objective {case.objective} does not pay for "
            f"candidates; give investment.budget or {remedy}"
        )
    return found
