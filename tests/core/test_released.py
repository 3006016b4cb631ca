"""What the first release offered and saved. `format_1/surface.json` is what `surface()` gave for it."""

import argparse
import importlib
import inspect
import json
import shutil
from pathlib import Path

import pytest

from linepack.data import bundled_cases, load_case, load_study
from linepack.models import build_model
from linepack.scripts.main import build_parser
from linepack.solvers import solve, sweep

FORMAT_1 = Path(__file__).parent / "format_1"
CASES = {
    "pataveh-mixed": {},
    "intercooled-train": {"stage_defaults.max_discharge_temperature": "130 degC"},
    "branched-catalogue": {},
    "looped-network": {},
    "day-ahead": {"time.duration": "2 h"},
}


def parameters(function):
    """Their names, after their places unless they are keywords only."""
    listed = [one for one in inspect.signature(function).parameters.values() if one.kind != one.VAR_KEYWORD]
    return [one.name if one.kind == one.KEYWORD_ONLY else f"{n}:{one.name}" for n, one in enumerate(listed)]


def python_names():
    for layer in ("data", "models", "solvers", "reports"):
        module = importlib.import_module(f"linepack.{layer}")
        for name in module.__all__:
            item = getattr(module, name)
            own = [*vars(item), *getattr(item, "__annotations__", ())] if inspect.isclass(item) else []
            members = parameters(item) if inspect.isfunction(item) else [x for x in own if x[0] != "_"]
            yield f"{layer}.{name}", members


def flags():
    (commands,) = (one for one in build_parser()._actions if isinstance(one, argparse._SubParsersAction))
    return [(f"linepack {name}", list(one._option_string_actions)) for name, one in commands.choices.items()]


def components():
    for name, changes in CASES.items():
        model = build_model(load_case(name, changes))
        paths = (
            f"{one.parent_block().parent_component().local_name}.{one.local_name}"
            for one in model.component_objects()
        )
        yield f"model of {name}", [path.removeprefix(f"{model.local_name}.") for path in paths]


def surface():
    parts = [*python_names(), *flags(), *components(), ("cases", list(bundled_cases()))]
    return {name: sorted(set(members)) for name, members in parts}


def test_no_name_argument_flag_or_component_is_gone():
    released, present = json.loads((FORMAT_1 / "surface.json").read_text()), surface()
    assert released.keys() <= present.keys()
    assert {name: gone for name in released if (gone := set(released[name]) - set(present[name]))} == {}


def test_a_saved_study_opens_and_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    saved = load_study(folder)
    assert not saved.complete and saved.result(1).tables["units"]["on"].sum() == 4
    study = sweep("pataveh-mixed", vary={"duty.flow [MMSCMD]": [150, 110]}, out=folder, workers=1)
    assert study.resumed == 1 and list(study["status"]) == ["optimal"] * 2
    assert study["objective"][0] == saved["objective"][0] == pytest.approx(3.739405)


def test_an_unsolved_schedule_has_its_tables_empty():
    result = solve(load_case("day-ahead", CASES["day-ahead"]), time_limit=1e-6)
    assert not result.solved and all(result.tables[name].empty for name in ("summary", "totals", "units"))
