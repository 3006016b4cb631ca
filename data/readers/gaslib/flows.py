"""The flows that a nomination gives its entries and exits, within the network's limits on them."""

from collections.abc import Callable, Mapping

from linepack.data.readers.gaslib.xml import FLOW, POWER, Element, Measured, Units

Range = tuple[float, float]  # 1000 m3/h

OVERSHOOT = 0.01  # of a node's own limit; a nomination further past it is refused

_NOISE = 1e-9  # 1000 m3/h; files hold flows such as -1e-14
_SIDES = {"lower": (0,), "upper": (1,), "both": (0, 1)}
_BY_SCHEMA: Units = {"m_cube_per_s": FLOW["m_cube_per_s"], **FLOW}  # a scenario's default is not a network's


def bounds(element: Element, tag: str, units: Units) -> tuple[list[Measured], list[Measured]]:
    """Return the lower and the upper bounds among an element's children with this tag."""
    found: tuple[list[Measured], list[Measured]] = [], []
    for child in element.all(tag):
        for side in child.choice("bound", _SIDES):
            found[side].append(child.measure(units))
    return found


def own_limits(node: Element) -> tuple[Measured, Measured]:
    return node.figure("flowMin", FLOW), node.figure("flowMax", FLOW)


def flow_units(named: Mapping[str, Element], nodes: Mapping[str, Element], notes: list[str]) -> Units:
    """Return the units of flow, with the default that fits the data: GasLib-39 departs from the schema."""
    bare = [
        name
        for name, element in named.items()
        if any(flow.get("unit") is None and flow.number() for flow in element.all("flow"))
    ]
    if not bare:
        return _BY_SCHEMA

    def fit(units: Units) -> bool:
        return all(_reachable(*bounds(named[name], "flow", units), own_limits(nodes[name])) for name in bare)

    start = f"{named[bare[0]].path.name} gives flows without a unit; they are read in"
    if fit(FLOW) and not fit(_BY_SCHEMA):
        notes.append(f"{start} 1000 m3/h, since in the schema's default, m3/s, they break the nodes' limits")
        return FLOW
    notes.append(f"{start} the schema's default, m3/s")
    return _BY_SCHEMA


def _reachable(lower: list[Measured], upper: list[Measured], own: Range) -> bool:
    least, most = (
        limit + side * (OVERSHOOT * abs(limit) + _NOISE) for side, limit in zip((-1, 1), own, strict=True)
    )
    return all(flow <= most for flow in lower) and all(flow >= least for flow in upper)


def nominated(
    element: Element, units: Units, calorific_value: Callable[[], float]
) -> tuple[list[Measured], ...]:
    """Return a node's nominated bounds on flow, with powers converted by the calorific value."""
    flows, powers = bounds(element, "flow", units), bounds(element, "power", POWER)
    return tuple(
        [*given, *(Measured.of(3.6 * power / calorific_value(), "kNm3/h") for power in as_power)]
        for given, as_power in zip(flows, powers, strict=True)
    )


def inflow(where: Element, node: Element, given: tuple[list[Measured], ...], notes: list[str]) -> Range:
    """Return the range of a node's flow, positive into the network. Errors name the element `where`."""
    (lower, upper), own = given, own_limits(node)
    low, high = max([own[0], *lower]), min([own[1], *upper])
    field = "flow" if where.tag == "node" else f"the flow of '{node.id}'"
    if low > high:
        crossed = bool(lower and upper) and max(lower) > min(upper) + _NOISE
        if crossed or own[0] > own[1] or not _reachable(lower, upper, own):
            allowed = f"{node.path.name} allows {own[0].text} to {own[1].text}"
            where.fail(f"{field}: it must be at least {low.text} and at most {high.text} ({allowed})")
        flow, limit, name = (
            (low, own[1], "over its flowMax") if low > own[1] else (high, own[0], "under its flowMin")
        )
        if low - high < _NOISE:
            flow = min(max(low, own[0]), own[1])
        else:
            notes.append(
                f"the nomination puts '{node.id}' {abs(flow / limit - 1):.2%} {name} of {limit.text}; "
                f"the nominated {flow:.6g} kNm3/h holds"
            )
        low = high = flow
    if low < 0 < high:
        where.fail(f"{field}: its range holds both directions; give the node's flow one sign")
    return (float(low), float(high)) if node.tag == "source" else (-high, -low)
