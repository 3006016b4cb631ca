"""Solver executables that read an AMPL `.nl` file and write a `.sol` file."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from linepack.solvers.adapters import SolverError
from linepack.solvers.algebra.to_pyomo import flat_model, write_nl
from linepack.solvers.kernel.program import Point, Program

SEARCH_VARIABLE = "LINEPACK_SOLVER_PATH"


class Answer(NamedTuple):
    """What a solver's executable returned, with its log."""

    code: int  # AMPL's: 0-99 solved, 200-299 infeasible, 400-499 a limit, 500-599 a failure
    message: str
    point: Point | None
    log: str
    interrupted: bool  # then the code claims nothing: the search was not finished


class SolFile(NamedTuple):
    """The contents of a solution file in AMPL's format."""

    code: int
    message: str
    variable_count: int
    values: list[float]


def find_executable(name: str) -> str | None:
    """Look in LINEPACK_SOLVER_PATH, then on PATH, then where `idaes get-extensions` puts solvers."""
    home = Path(os.environ.get("LOCALAPPDATA", "~")) / "idaes" if os.name == "nt" else Path("~/.idaes")
    idaes = Path(os.environ.get("IDAES_DATA") or home).expanduser() / "bin"
    folders = [os.environ.get(SEARCH_VARIABLE), os.environ.get("PATH"), str(idaes)]
    found = shutil.which(name, path=os.pathsep.join(filter(None, folders)))
    return found and str(Path(found).absolute())


def version_in(text: str) -> str:
    """Find the version in the output of Couenne or Bonmin."""
    found = re.search(r"(?:Couenne|Bonmin) +(\d[\w.]*|devel|trunk)", text)
    return found[1] if found else "unknown"


def executable_version(path: str) -> str:
    """Ask an executable for its version."""
    try:
        shown = subprocess.run([path, "-v"], stdin=subprocess.DEVNULL, capture_output=True, timeout=5)
    except (OSError, subprocess.TimeoutExpired):
        return "unknown"
    return version_in(shown.stdout.decode(errors="replace"))


def solve_with_executable(
    path: str,
    name: str,
    program: Program,
    start: Point,
    settings: Mapping[str, object],
    folder: Path,
    execute: Callable[[list[str], Path], tuple[str, bool]],
) -> Answer:
    """Run the solver in `folder`, with `settings` in its options file.

    `execute(command, log)` runs it as `runtime.processes.run_program` does. It must enforce the deadline,
    since the solver's own limit counts CPU time, which lags on a busy machine.
    """
    with (folder / "model.nl").open("w", newline="") as file:
        order = write_nl(flat_model(program, start), file).variables
    (folder / f"{name}.opt").write_text("".join(f"{key} {value}\n" for key, value in settings.items()))
    try:
        ending, interrupted = execute([path, "model.nl", "-AMPL"], folder / "solver.log")
    except OSError as error:
        raise SolverError(f"{path} cannot be started: {error.strerror}.") from error
    log = (folder / "solver.log").read_text(errors="replace")
    print(log)

    last_words = f" Its last words: {log.strip().splitlines()[-1][-300:]}" if log.strip() else ""
    if not (folder / "model.sol").exists():
        if interrupted:
            return Answer(400, "stopped before it had a point", None, log, interrupted)
        raise SolverError(f"{name} {ending} and left no .sol file.{last_words}")
    sol = read_sol((folder / "model.sol").read_text(errors="replace"), name)
    if sol.variable_count != len(order):
        raise SolverError(
            f"{name} wrote a .sol file for {sol.variable_count} variables, not our {len(order)}."
        )
    point = None
    if sol.values:
        point = program.rounded(start)
        point[[variable.index() for variable in order]] = sol.values
    return Answer(sol.code, sol.message, point, log, interrupted)


def read_sol(text: str, name: str) -> SolFile:
    """Parse a solution file in AMPL's format."""
    message, _, rest = text.partition("\nOptions\n")
    try:
        words = rest.split()
        options = int(words[0])
        # More than four options announce a tolerance, which follows the four counts.
        skipped, extra = (options - 2, 1) if options > 4 else (options, 0)
        _, duals, variables, primals = map(int, words[1 + skipped : 5 + skipped])
        first = 5 + skipped + extra + duals
        label, _, code = words[first + primals : first + primals + 3]
        if label != "objno" or primals not in (0, variables):
            raise ValueError(label)
        return SolFile(
            int(code), " ".join(message.split()), variables, list(map(float, words[first : first + primals]))
        )
    except (ValueError, IndexError):
        raise SolverError(f"{name} wrote a .sol file that is cut short or damaged.") from None
