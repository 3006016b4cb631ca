"""A study's plots."""

from collections.abc import Iterator

from linepack.data import Study
from linepack.reports.drawing.plot import Plot
from linepack.reports.gallery.study.details import costliest_plots, map_plots
from linepack.reports.gallery.study.frame import StudyFrame
from linepack.reports.gallery.study.methods import experiment_plots, gap_plot
from linepack.reports.gallery.study.regions import running_plots
from linepack.reports.gallery.study.responses import front_plot, response_plots, scenario_plot


def study_plots(study: Study) -> Iterator[Plot]:
    frame = StudyFrame(study)
    if frame.rows["value"].isna().all():
        return
    draws = [running_plots, gap_plot, experiment_plots, map_plots]
    if len(study._objectives) == 1:  # fuel and power do not share an axis
        draws = [front_plot, scenario_plot, response_plots, *draws, costliest_plots]
    for draw in draws:
        yield from draw(frame)
