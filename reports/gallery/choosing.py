"""All the plots of a result, a comparison or a study."""

from collections.abc import Iterator

from linepack.data import Comparison, InputError, MapFit, Result, Study
from linepack.data.results.calibration import Calibration
from linepack.reports.drawing.calibration import calibration_plots
from linepack.reports.drawing.convergence import history_plots, methods_plot
from linepack.reports.drawing.map_fit import fit_plot
from linepack.reports.drawing.performance import performance_plots
from linepack.reports.drawing.plot import Plot, plot_style
from linepack.reports.gallery.study import study_plots
from linepack.reports.kinds import report_kind


def plots(subject: Result | Comparison | Study | MapFit) -> dict[str, Plot]:
    """Draw the subject's plots, and return them by name. Each shows itself in a notebook."""
    with plot_style():
        return {plot.name: plot for plot in _plots(subject)}


def _plots(subject: object) -> Iterator[Plot]:
    if isinstance(subject, Study):
        yield from study_plots(subject)
    elif isinstance(subject, Comparison):
        yield from methods_plot(subject)
        if "seed" in subject.table:
            yield from performance_plots(subject.performance, list(subject.results))
        yield from history_plots(subject.runs, subject.bound)
        if subject.best:
            yield from _of_kind(subject.best)
    elif isinstance(subject, Calibration):
        yield from calibration_plots(subject)
    elif isinstance(subject, Result):
        yield from _of_kind(subject)
        yield from history_plots([subject], subject.bound)
    elif isinstance(subject, MapFit):
        yield from fit_plot(subject)
    else:
        raise InputError(
            f"expected what solve, compare, sweep or fit_map returns, not {type(subject).__name__}"
        )


def _of_kind(result: Result) -> Iterator[Plot]:
    case = result.solved_case
    if case and result.has_state and result.method != "calibrate":
        yield from report_kind(case).figures(result, case)
