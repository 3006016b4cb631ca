import pytest

from linepack.scripts.benchmarks.kills import write_inputs


@pytest.fixture
def here(tmp_path, monkeypatch):
    """The working folder, with `case.toml`, its `forecast.csv`, and a map's `points.csv`."""
    write_inputs(tmp_path, 0)
    monkeypatch.chdir(tmp_path)
    return tmp_path
