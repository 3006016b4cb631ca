"""A reference method that the kind of case provides under the method's name."""

from importlib.metadata import version

from linepack.solvers.adapters import ipopt
from linepack.solvers.running.run import Run
from linepack.solvers.searches.offering import offer_controls

prepare = ipopt.load


def run(run: Run) -> None:
    run.name_solver("linepack", version("linepack"))
    offer_controls(run, run.part(run.method)(run))
