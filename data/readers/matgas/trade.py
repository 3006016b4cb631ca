"""What a matgas file says of trade: prices, priorities, storage, and the objective that they call for."""

from collections.abc import Iterator, Mapping

from linepack.data.errors import first_of
from linepack.data.readers.gaslib.arcs import Entry
from linepack.data.readers.matgas.tables import MatgasRow

Tables = Mapping[str, list[MatgasRow]]

_EXCHANGES = "receipt", "delivery", "transfer"


def _is_dispatchable(row: MatgasRow) -> bool:
    return bool(row.choice("is_dispatchable", (0, 1)))


def _dispatchable(tables: Tables, *names: str) -> list[MatgasRow]:
    return [row for name in names for row in tables[name] if _is_dispatchable(row)]


def _price_column(row: MatgasRow) -> str:
    """Return the column that counts. A transfer that may also inject has one price, its offer."""
    sells = row.table == "receipt" or (row.table == "transfer" and row.number("withdrawal_min") < 0)
    return "offer_price" if sells else "bid_price"


def is_priced(tables: Tables) -> bool:
    """Return whether any dispatchable row has a price other than zero."""
    return any(row.number(_price_column(row), 0.0) for row in _dispatchable(tables, *_EXCHANGES))


def economic_weight(values: MatgasRow, tables: Tables, notes: list[str]) -> float:
    """Return the weight of trade in the file's objective. The compressors' power in W has the rest."""
    if not is_priced(tables):
        return 1.0
    if not 0 <= (weight := values.number("economic_weighting", 1.0)) <= 1:
        values.fail("economic_weighting", f"{weight:g} is outside 0 to 1")
    if weight < 1:
        notes.append(
            f"As in GasModels.jl, economic_weighting scales every price by {weight:g}, and charges the "
            f"compressors {1 - weight:g} for a joule, which is prices.electricity."
        )
    return weight


def with_terms(tables: Tables, weight: float) -> Iterator[tuple[MatgasRow, Entry | None]]:
    """Yield each receipt, delivery and transfer with its price and priority, or None if it is fixed."""
    priced, sheds = is_priced(tables), bool(_dispatchable(tables, "delivery"))
    for row in (row for name in _EXCHANGES for row in tables[name]):
        if not _is_dispatchable(row):
            yield row, None
            continue
        terms: Entry = (
            {"price": f"{weight * row.number(_price_column(row), 1.0):.15g} USD/kg"} if priced else {}
        )
        # Where deliveries may be shed, only they count as throughput.
        priority = row.number("priority", float(row.table != "transfer" or not sheds))
        if priority < 0:
            row.fail("priority", f"{priority:g} is below zero")
        yield row, terms | ({} if priority == 1 else {"priority": priority})


def objective_of(tables: Tables) -> str:
    """Return the file's objective. Least power is none where it would simply move no gas."""
    if tables["ne_pipe"] or tables["ne_compressor"]:
        return "investment"
    for row in (row for name in _EXCHANGES for row in tables[name]):
        word = "injection" if row.table == "receipt" else "withdrawal"
        ends = ("min", "max") if _is_dispatchable(row) else ("nominal", "nominal")
        if not row.number(f"{word}_{ends[0]}") <= 0 <= row.number(f"{word}_{ends[1]}"):
            return "power"
    if any(row.number("bid_price", 0.0) > 0 for row in _dispatchable(tables, "delivery", "transfer")):
        return "profit" if is_priced(tables) else "power"
    is_open = any(row.number("withdrawal_max") > 0 for row in _dispatchable(tables, "delivery"))
    return "throughput" if is_open else "power"


def read_storages(rows: list[MatgasRow], notes: list[str]) -> dict[str, list[Entry]]:
    """Return the list `storages`, if there are any. A field's working gas is what lies above its base gas."""
    fields: list[Entry] = []
    for row in rows:
        total, base = row.positive("total_field_capacity"), row.number("base_gas_capacity")
        if not 0 <= base < total:
            row.fail("base_gas_capacity", f"{base:g} is outside 0 to total_field_capacity, {total:g}")
        if not base <= (held := total * row.number("initial_field_capacity_percent")) <= total:
            cause = f"{held / total:g} is outside {base / total:g}, the share of the base gas, to 1"
            row.fail("initial_field_capacity_percent", cause)
        rates = {
            f"max_{way}": f"{min(max(row.number(f'flow_{way}_rate_max'), 0.0), 1e9):.15g} kg/s"
            for way in ("injection", "withdrawal")
        }
        amounts = {"capacity": f"{total - base:.15g} kg", "inventory": f"{held - base:.15g} kg"}
        fields.append({"id": f"storage_{row.id}", "node": str(row.whole("junction_id")), **amounts, **rates})
    if not fields:
        return {}
    notes.append(
        "As in the steady problems of GasModels.jl, a field's well, reservoir pressure and least rates are "
        f"left out: {first_of([field['id'] for field in fields])}."
    )
    return {"storages": fields}
