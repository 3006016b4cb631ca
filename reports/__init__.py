"""Results for people: terminal tables, plots and the HTML report."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from linepack.reports.drawing.plot import Plot
    from linepack.reports.gallery.choosing import plots
    from linepack.reports.html.report import write_report
    from linepack.reports.kinds import ReportKind

__all__ = ["Plot", "ReportKind", "plots", "write_report"]

_MODULES = {
    "Plot": "drawing.plot",
    "ReportKind": "kinds",
    "plots": "gallery.choosing",
    "write_report": "html.report",
}


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that printing a table does not load matplotlib."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
