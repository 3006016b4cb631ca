"""Ipopt as a method: relax the binaries, round, solve again."""

from linepack.solvers.adapters import ipopt
from linepack.solvers.heuristics.local import multistart
from linepack.solvers.methods import About
from linepack.solvers.runtime.run import Run


def prepare() -> None:
    if ipopt.preferred_interface() == "casadi":
        ipopt.load()


def about() -> About:
    interface = ipopt.preferred_interface()
    return About(True, ipopt.version(interface), f"through {interface}")


def run(run: Run) -> None:
    interface = ipopt.preferred_interface()
    run.name_solver("ipopt", ipopt.version(interface), interface=interface)
    status = multistart(run, run.options.starts, interface)
    if run.best is None:
        run.say(f"Ipopt found no feasible point, which proves nothing. On the relaxation it said: {status}.")
