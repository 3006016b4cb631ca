"""Kill each writing command at random moments, change its inputs, and run it again. It needs Linux.

The second run must end as a fresh one does, or be refused; and the user's files must survive both.
A moment is one of the command's changes to the disk, so a seed gives the same trial on any machine.
"""

import argparse
import csv
import io
import json
import os
import random
import signal
import sys
import tempfile
from collections import Counter
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from linepack.scripts.main import main as linepack

CASE = """format = 1
kind = "network"
gas = { gravity = 0.6, compressibility = 0.9 }
heat = { gas_temperature = "15 degC" }
node_defaults = { min_pressure = "30 bar", max_pressure = "80 bar" }
nodes = [{ id = "in", pressure = "60 bar", supply = "free" }, { id = "city", demand = "50 kg/s" }]
[time]
duration = "1 h"
step = "1 h"
cell_length = "50 km"
series = [{ file = "forecast.csv" }]
schedule = { keep_line_pack = "none" }
[[pipes]]
id = "p"
from = "in"
to = "city"
length = "50 km"
diameter = "800 mm"
law = "fully-rough"
roughness = "0.02 mm"
"""
_POINTS = "11070,20.5,80.9", "15000,18.6,84.5", "20000,12.0,70.0"
_STATION = "pataveh-mixed --method=heuristic --out=out"

# Each command's two variants, and a file of its own that the user may put in its way.
COMMANDS = {
    "solve": ([f"solve {_STATION}", f"solve {_STATION} --set=units.A1.unavailable=true"], "units.csv"),
    "compare": ([f"compare {_STATION}", f"solve {_STATION}"], "report.html"),
    "simulate": (["simulate case.toml --out=out"] * 2, "solved-case.toml"),
    "sweep": (["sweep case.toml --vary=gas.gravity=0.6,0.7 --workers=1 --xlsx --out=out"] * 2, "results.csv"),
    "roll": (["roll case.toml --days=2 --out=out", "roll case.toml --days=3 --out=out"], "day-02/nodes.csv"),
    "fit-map": (["fit-map points.csv --speed=5000rpm --out=out"] * 2, "map.toml"),
    "reproduce": (["reproduce intercooled-train --out=out"] * 2, "figures.csv"),
    "export": (["export case.toml out/net.csv --force"] * 2, None),
    "new": (["new pataveh-mixed out/new.toml --force", "new khormoj out/new.toml --force"], None),
}
_HARMLESS = ("notes.txt", "mine.csv", "plots/mine.png")
_MINE = "This file is the user's.\n"
_CHANGES = ("os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.truncate")

Snapshot = dict[str, Any]


def write_inputs(folder: Path, variant: int) -> None:
    (folder / "case.toml").write_text(CASE)
    demands = "".join(f"{hour},{50 + hour + 9 * variant * (hour % 2 == 0)}\n" for hour in range(4))
    (folder / "forecast.csv").write_text(f"time [h],nodes.city.demand [kg/s]\n{demands}")
    points = [*_POINTS, f"17500,{15.7 + variant / 10},80"]
    (folder / "points.csv").write_text("\n".join(["flow [m^3/h],head [kJ/kg],efficiency [%]", *points]))


def run(command: str, variant: int, folder: Path, kill_at: int = -1) -> tuple[int, int]:
    """Run a command, and return its exit code and its number of changes to the folder `out`."""
    write_inputs(folder, variant)
    tally = folder / "changes"
    tally.write_bytes(b"")
    if (child := os.fork()) == 0:
        code = 1
        try:
            os.chdir(folder)
            tempfile.tempdir = str(folder)
            sys.stdout = sys.stderr = (folder / "log").open("w", buffering=1)
            sys.addaudithook(_Killer(tally, kill_at))
            code = linepack(COMMANDS[command][0][variant].split())
        except BaseException:
            sys.excepthook(*sys.exc_info())
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), tally.stat().st_size


class _Killer:
    def __init__(self, tally: Path, kill_at: int) -> None:
        self._tally, self._left, self._process = os.open(tally, os.O_WRONLY), kill_at, os.getpid()

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        writes = event in _CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if writes and str(arguments[0]).startswith("out") and os.getpid() == self._process:
            if self._left == 0:
                os.kill(self._process, signal.SIGKILL)
            self._left -= 1
            os.write(self._tally, b".")


def snapshot(folder: Path) -> Snapshot:
    """Return the contents of linepack's visible files in the folder, without the run times."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    seen = (name for name in files if "/." not in f"/{name}" and name not in _HARMLESS)
    return {name: _content(files[name]) for name in seen}


def _content(path: Path) -> Any:
    def untimed(item: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in item.items() if not str(key).startswith("seconds")}

    if path.suffix == ".json":
        return json.loads(path.read_bytes(), object_hook=untimed)
    if path.suffix == ".csv":
        return list(map(untimed, csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())))
    return path.read_bytes() if path.suffix in (".toml", ".png") and path.stem != "methods" else None


class Trials:
    def __init__(self, command: str, scratch: Path) -> None:
        self._command, self._scratch = command, scratch
        self._fresh: list[Snapshot] = []
        write_inputs(folder := Path(tempfile.mkdtemp(dir=scratch)), 0)
        with chdir(folder), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            linepack(COMMANDS[command][0][0].split())  # so that no fork has to load a library
        for variant in (0, 1):
            folder = Path(tempfile.mkdtemp(dir=scratch))
            code, self._changes = run(command, variant, folder)
            assert code == 0, (folder / "log").read_text()
            self._fresh.append(snapshot(folder / "out"))

    def trial(self, seed: int) -> str:
        """Run one trial and return how it ended. Raise `AssertionError` if that is wrong."""
        dice, command = random.Random(f"{self._command} {seed}"), self._command
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        out, planted = folder / "out", list(_HARMLESS)
        self._plant(out, planted)
        killed_one = dice.randrange(2)
        variants = [killed_one ^ (dice.random() < 0.3), killed_one, killed_one ^ (dice.random() < 0.4)]
        if has_earlier := dice.random() < 0.5:
            assert run(command, variants[0], folder)[0] == 0
        killed, _ = run(command, variants[1], folder, dice.randrange(self._changes))
        assert killed in (0, 2, -signal.SIGKILL), (folder / "log").read_text()
        self._check_unmixed(snapshot(out))
        if (name := COMMANDS[command][1]) and dice.random() < 0.25:
            planted.append(name)
            self._plant(out, [name])
        code, _ = run(command, variants[2], folder)
        log = (folder / "log").read_text()
        assert all((out / name).read_text() == _MINE for name in planted), "a file of the user's is lost"
        if len(planted) > len(_HARMLESS):  # it may be no matter, in a day that is done
            assert code in (0, 2), log
            return "refused a file" if code else "passed a file by"
        if code == 2 and command in ("sweep", "roll") and len(set(variants[not has_earlier :])) > 1:
            assert "different study" in log or "another case or forecast" in log, log
            return "refused other inputs"
        assert code == 0, log
        assert snapshot(out) == self._fresh[variants[2]], "it differs from a fresh run"
        return "as fresh"

    def _plant(self, out: Path, names: list[str]) -> None:
        for name in names:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (out / name).write_text(_MINE)

    def _check_unmixed(self, found: Snapshot) -> None:
        """Assert that the folder holds files of only one run, and no result without its tables."""
        done = {name: one for name, one in found.items() if name != "results.csv"}  # which may be growing
        if self._command != "export" or "net.toml" in found:
            assert any(done.items() <= fresh.items() for fresh in self._fresh), "it holds parts of two runs"
        if found.keys() & {"result.json", "comparison.json", "map-fit.json", "figures.json", "net.toml"}:
            assert found in self._fresh, "it holds a part of a run"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=list(COMMANDS))
    parser.add_argument("--trials", type=int, default=50, help="for each command")
    arguments = parser.parse_args()
    for command in arguments.commands:
        with tempfile.TemporaryDirectory() as scratch:
            trials = Trials(command, Path(scratch))
            print(command, dict(Counter(map(trials.trial, range(arguments.trials)))), flush=True)


if __name__ == "__main__":
    main()
