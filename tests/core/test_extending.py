"""What the manual says to add, added to a copy of the source and then used."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from linepack.data import InputError, load_case
from linepack.data.drivers.base import LawDriver
from linepack.data.results.display import Display
from linepack.models import build_model
from linepack.reports.terminal.results import print_frame
from linepack.solvers.simulation.physics.drivers import drive

ROOT = Path(__file__).parents[2]
HEATING_VALUE = 49.16e6  # of the Pataveh gas

MOTOR = """
from typing import Literal
from linepack.data.drivers.base import LawDriver  # as the first manual had it

class Motor(LawDriver):
    model: Literal["lossy-motor"]

    @property
    def electric(self):
        return True

    def power_limits(self, ambient_temperature):
        return 1e6, 16e6

    def consumption(self, power, speed, ambient_temperature):
        load = power / 16e6
        return power / (0.8 + 0.4 * load - 0.25 * load**2)
"""


def examples(heading):
    page = (ROOT / "docs" / "how-to" / "extending.md").read_text(encoding="utf-8")
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```python\n(.*?)```", section, re.DOTALL)


def run_with(folder, files, *commands):
    """The JSON of each command, run in one process on a copy of the layers that these files go into."""
    for layer in {name.split("/")[0] for name in files}:
        shutil.copytree(ROOT / layer, folder / "linepack" / layer)
    for name, text in files.items():
        (folder / "linepack" / name).write_text(text, encoding="utf-8")
    script = f"from linepack.scripts.main import main\nfor words in {commands!r}: main([*words, '--json'])"
    run = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0 and not run.stderr, run.stderr
    return [json.loads(text) for text in re.findall(r"^\{$.*?^\}$", run.stdout, re.DOTALL | re.MULTILINE)]


def test_a_driver_is_one_file(tmp_path):
    (engine,) = examples("A driver")
    spec = '{model="engine", rated_power="20 MW", rated_speed="7000 rpm", friction="2 MW"}'
    settings = [
        f"drivers.turbine={spec}",
        'drivers.motor={model="lossy-motor"}',
        "units.B.driver=motor",
        'prices={fuel="0.4 USD/kg", electricity="70 USD/MWh"}',
        "objective=money",
    ]
    station = ["solve", "pataveh-mixed", *(f"--set={setting}" for setting in settings)]
    small = '{model="engine", rated_power="4 MW", rated_speed="14000 rpm", friction="0.2 MW"}'
    network = ["ten-unit-station", f"--set=drivers.turbine={small}"]
    proved, searched, local, replayed = run_with(
        tmp_path,
        {"data/drivers/engine.py": engine, "data/drivers/lossy_motor.py": MOTOR},
        station,
        [*station, "--method=ga"],
        ["solve", *network, "--method=ipopt", "--out=best"],
        ["simulate", *network, "--controls=best"],
    )
    assert (proved["status"], searched["status"], searched["warnings"]) == ("optimal", "feasible", [])
    assert proved["bound"] <= searched["objective"]["value"] <= 1.01 * proved["bound"]
    running = [unit for unit in proved["tables"]["units"] if unit["on"]]
    assert {unit["id"][0] for unit in running} == {"A", "B"}
    for unit in running:
        power, load = unit["power_W"], unit["power_W"] / 16e6
        if unit["id"].startswith("A"):
            expected = (power + 2e6 * (unit["speed_rpm"] / 7000) ** 2) / (0.42 * HEATING_VALUE), 0
        else:
            expected = 0, power / (0.8 + 0.4 * load - 0.25 * load**2)
        assert (unit["fuel_kg_s"], unit["electricity_W"]) == pytest.approx(expected, rel=1e-5)
    assert replayed["status"] == "feasible"
    assert replayed["objective"]["value"] == pytest.approx(local["objective"]["value"], rel=1e-5)


def test_a_kind_is_a_schema_and_a_model(tmp_path):
    files = examples("A kind of case")
    (tmp_path / "case.toml").write_text('format = 1\nkind = "load-sharing"\ndemand = "4 kW"\n')
    result, comparison, study = run_with(
        tmp_path,
        {"data/kinds/load_sharing.py": files[0], "models/kinds/load_sharing.py": files[1]},
        ["solve", "case.toml", "--out=one"],
        ["compare", "case.toml", "--methods=global,ipopt", "--out=all"],
        ["sweep", "case.toml", "--vary=demand=4,8 kW", "--workers=1", "--out=many"],
    )
    assert result["status"] == "optimal" and comparison["contradictions"] == []
    assert [row["power_W"] for row in result["tables"]["shares"]] == pytest.approx([3000, 1000], rel=1e-2)
    assert [row["objective"] for row in study["results"]] == pytest.approx([12e6, 48e6], rel=1e-4)
    assert all((tmp_path / name / "report.html").exists() for name in ("one", "all", "many"))


def test_an_arc_is_one_class_in_each_layer(tmp_path):
    folders = "data/kinds", "models/kinds", "solvers/simulation/physics"
    paths = (f"{folder}/network/arcs/strainer.py" for folder in folders)
    (tmp_path / "case.toml").write_text(
        'format = 2\nkind = "network"\ngas = { gravity = 0.6, compressibility = 0.9 }\n'
        'heat.gas_temperature = "15 degC"\n'
        'strainers = [{ id = "F", from = "in", to = "out", resistance = 2e4 }]\n'
        'nodes = [{ id = "in", pressure = "50 bar", supply = "free" },'
        '{ id = "out", max_pressure = "50 bar", demand = "10 kg/s" }]\n'
    )
    files = dict(zip(paths, examples("A type of arc"), strict=True))
    solved, simulated = run_with(tmp_path, files, ["solve", "case.toml"], ["simulate", "case.toml"])
    for result in (solved, simulated):
        assert result["tables"]["nodes"][1]["pressure_Pa"] == pytest.approx(48e5)


def test_a_kind_must_declare_its_object(monkeypatch):
    monkeypatch.setattr("linepack.data.kinds._module", lambda name: re)
    with pytest.raises(InputError, match="must set KIND to a ModelKind"):
        build_model("pataveh-mixed")


def test_whole_numbers_are_shown_in_their_columns_unit(capsys):
    print_frame("shares", pd.DataFrame({"count": [2], "power_W": [3_000_000]}), Display(None))
    assert capsys.readouterr().out.split()[-2:] == ["2", "3"]


def station_driven_by(law):
    class Own(LawDriver):
        model: Literal["own"] = "own"

        def power_limits(self, ambient_temperature):
            return 2e6, 20e6

        def consumption(self, power, speed, ambient_temperature):
            return law(power / 20e6)

    return load_case("pataveh-identical").model_copy(update={"drivers": {"turbine": Own()}})


@pytest.mark.parametrize(
    "law", [lambda x: 3e7, lambda x: 5e7 * x**0.8, lambda x: 2e7 * x / (0.05 + 1.2 * x - 1.1 * x**2)]
)
def test_the_bound_on_a_drivers_fuel_cuts_nothing_off(law):
    case = station_driven_by(law)
    block = build_model(case).unit["A1"].driver
    powers = np.linspace(2e6, 20e6, 500)
    fuels = drive(case.drivers["turbine"], case.gas, 288.15, powers, 7000.0).fuel
    assert fuels.max() <= block.fuel.ub < 5 * fuels.max()
    assert block.power.bounds == (2e6, 20e6) and block.component("speed") is None
    block.power.value, block.fuel.value = powers[100], fuels[100]
    assert pyo.value(block.consumption.expr.args[1]) == pytest.approx(block.fuel.value)


def test_a_law_without_a_bound_is_refused():
    with pytest.raises(InputError, match="the driver model 'own': its consumption has no bound"):
        build_model(station_driven_by(lambda x: 1e7 / (x - 0.51)))


SOLVER = """
from linepack.solvers import multistart
from linepack.solvers.methods import Method

METHOD = Method("Ipopt from two starts", "local")

def run(run):
    multistart(run, 2)
"""


def test_a_solver_is_one_file(tmp_path):
    (manual,) = examples("A method")
    listed, *results = run_with(
        tmp_path,
        {"solvers/methods/twice.py": manual, "solvers/methods/twice_as_released.py": SOLVER},
        ["solvers"],
        *(["solve", "pataveh-mixed", f"--method={name}"] for name in ("twice", "twice_as_released")),
    )
    assert [one["summary"] for one in listed["solvers"][-2:]] == ["Ipopt from two starts"] * 2
    assert [(one["method"], one["status"]) for one in results] == [
        ("twice", "local"),
        ("twice_as_released", "local"),
    ]
