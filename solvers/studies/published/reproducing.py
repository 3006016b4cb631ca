"""Recomputing the published figures of each kind of case."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from linepack.data.errors import InputError, suggest
from linepack.data.kinds import kind_names
from linepack.data.results.published import Figure
from linepack.solvers.kinds import solver_kind
from linepack.solvers.studies.published import expansion, network, pipeline, station, train

# These call `solve`, so the kinds, which `solve` calls, cannot name them.
_PAPERS: dict[str, Callable[[], Iterable[Figure]]] = {
    "station": station.published,
    "intercooled-train": train.published,
    "network": network.published,
    "pipeline-design": pipeline.published,
}


def published_figures(kinds: Iterable[str] = (), matgas: Path | None = None) -> Iterator[Figure]:
    """Solve again what the papers solved: these kinds of case and this folder's files, or all kinds."""
    files = expansion.files_in(matgas) if matgas else {}
    chosen = list(kinds) or ([] if files else sorted(kind_names(), key=lambda kind: kind != "station"))
    for kind in chosen:
        if kind not in kind_names():
            raise InputError(f"there is no kind '{kind}'; {suggest(kind, kind_names())}")
    for kind in chosen:
        yield from _PAPERS.get(kind, solver_kind(kind).published)()
    yield from expansion.published(files)
