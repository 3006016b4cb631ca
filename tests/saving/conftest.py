import pytest

from linepack.scripts.benchmarks.kills import write_inputs

_AS_A_PNG_ENDS = b"matplotlib.org IEND\xaeB`\x82"


@pytest.fixture
def here(tmp_path, monkeypatch):
    """The working folder, with `case.toml`, its `forecast.csv`, and a map's `points.csv`."""
    write_inputs(tmp_path, 0)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def quick_plots(monkeypatch):
    """Drawing takes most of a small run's time. These pictures still differ from one result to another."""
    from linepack.reports.drawing.plot import Plot
    from linepack.reports.html import report

    def plots(subject):
        tables = getattr(getattr(subject, "best", subject), "tables", {})
        shown = [table.to_csv() for name, table in tables.items() if name in ("units", "nodes")]
        return {"maps": Plot("maps", "".join(shown), None)}

    monkeypatch.setattr(report, "plots", plots)
    monkeypatch.setattr(Plot, "render", lambda plot, file_type="png": plot.title.encode() + _AS_A_PNG_ENDS)
