import gc
import importlib
import os
import pkgutil
import subprocess
import sys

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_AS_A_PNG_ENDS = b"matplotlib.org IEND\xaeB`\x82"


@pytest.fixture(autouse=True, scope="session")
def compiled_loops():
    """So that which proof runs does not depend on the order of the tests."""
    from linepack.solvers import bounds, heuristics
    from linepack.solvers.bounds.decomposition.compiling import LOOPS

    LOOPS.require()
    for package in (bounds, heuristics):  # or the child of every solve would import what it needs anew
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            importlib.import_module(module.name)
    gc.freeze()  # or every full collection would walk through the libraries and the collected tests
    gc.set_threshold(20_000)  # building a model makes many objects and little garbage


@pytest.fixture
def unexplained(monkeypatch):
    """Saying why a network is infeasible takes far longer than proving it."""
    monkeypatch.setattr("linepack.solvers.kinds.network.NetworkSolvers.explain", lambda self, run: None)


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


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. Returns its exit code, standard output and standard error."""
    from linepack.scripts.main import main

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as ended:
            code = ended.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def start_cli(tmp_path):
    """Start the command line as a process of its own."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "linepack.scripts", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen(command, cwd=tmp_path, text=True, **(pipes | options)))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
