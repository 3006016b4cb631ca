"""A network, its nomination, and the machines and decisions beside it, as one case document."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

from linepack.data.errors import InputError
from linepack.data.readers.gaslib.arcs import read_arcs
from linepack.data.readers.gaslib.decisions import read_decisions
from linepack.data.readers.gaslib.gas import read_gas
from linepack.data.readers.gaslib.machines import add_machines
from linepack.data.readers.gaslib.nodes import read_nodes
from linepack.data.readers.gaslib.nomination import only_scenario, read_nomination
from linepack.data.readers.gaslib.xml import Element, by_id, read_xml
from linepack.data.schema.case import CASE_FORMAT


def is_network_file(path: Path) -> bool:
    """Return whether the path is that of a GasLib .net file."""
    return path.suffix.lower() == ".net"


def read_gaslib(path: Path, nomination_path: Path | None) -> dict[str, Any]:
    """Read a network, its nomination and the files beside it into the document of a case."""
    notes: list[str] = []
    network = read_xml(path, "network", "network")
    network.skip("information")
    nomination_path = nomination_path or _own_nomination(path, notes)
    scenarios = read_xml(nomination_path, "boundaryValue", "nomination")
    machines = _companion(path, ".cs", "compressorStations", "file of machines")
    decisions = _companion(path, ".cdf", "combinedDecisions", "file of decisions")

    nodes = by_id(network.child("nodes").all("source", "sink", "innode"))
    if not any(node.tag == "source" for node in nodes.values()):
        network.fail("it has no source")
    connections = network.child("connections")
    scenario = only_scenario(scenarios, nodes)
    arcs = read_arcs(network, nodes, scenario)
    nomination = read_nomination(scenario, nodes, arcs, notes)
    gas = read_gas(network, nomination, notes)
    document = {
        "format": CASE_FORMAT,
        "kind": "network",
        "name": path.stem if path.stem == nomination_path.stem else f"{path.stem} {nomination_path.stem}",
        "description": f"Read from {path.name} and {nomination_path.name}. "
        "Assumed: one gas, at one temperature and compressibility, in fully rough pipes.",
        "notes": notes,
        "objective": "fuel",
        "withdraw_fuel": False,
        "squared_pressures": True,
        **gas,
        "pipe_defaults": {"law": "fully-rough", "choking": False},
        "nodes": read_nodes(nodes, connections.all("pipe"), nomination),
        **arcs,
    }
    add_machines(document, connections.all("compressorStation"), nodes, machines, notes)
    if decisions:
        document["switching"] = read_decisions(decisions, arcs, scenario, notes)
    for root in filter(None, (network, scenarios, machines, decisions)):
        if unread := Counter(root.unread()):
            listed = ", ".join(f"{name} ({count})" for name, count in unread.most_common(10))
            notes.append(f"{root.path.name}: these elements are not used: {listed}")
    return document


def _beside(path: Path, suffix: str) -> list[Path]:
    try:
        return sorted(
            other
            for other in path.parent.iterdir()
            if other.suffix.lower() == suffix and not other.name.startswith(".")
        )
    except OSError:
        return [path.with_suffix(suffix)] if os.path.exists(path.with_suffix(suffix)) else []  # noqa: PTH110


def _namesake(path: Path, others: list[Path]) -> Path | None:
    return next((other for other in others if other.stem.lower() == path.stem.lower()), None)


def _companion(path: Path, suffix: str, root_tag: str, what: str) -> Element | None:
    """Read the file named like the network, or else the only one that belongs to no other network."""
    others, networks = _beside(path, suffix), _beside(path, ".net")
    found = _namesake(path, others)
    if found is None and (orphans := [other for other in others if not _namesake(other, networks)]):
        if len(orphans) > 1 or len(networks) > 1:
            raise InputError(
                f"{path}: it is unclear whether {orphans[0].name} belongs to it; "
                f"name that file {path.stem}{suffix}, or move it"
            )
        found = orphans[0]
    return read_xml(found, root_tag, what) if found else None


def _own_nomination(path: Path, notes: list[str]) -> Path:
    others = _beside(path, ".scn")
    if found := _namesake(path, others):
        notes.append(f"no nomination was given, so {found.name} is used")
        return found
    example = others[0] if others else "FILE.scn"
    raise InputError(f"{path}: a GasLib network needs a nomination, such as --nomination {example}")
