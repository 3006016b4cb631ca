import gc
import importlib
import os
import pkgutil
import subprocess
import sys

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
