"""A scenario's inputs that are no part of its case: options of the solve, and parameters of `edit`."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from linepack.data.readers.scenarios.scenario import Scenario
from linepack.solvers.runtime.options import Options, option_keys

_OPTIONS = ("seed", "time_limit", "gap", "starts", "preset", "strategy", "formulation")


class EditInputs(dict[str, Any]):
    """The dictionary that `edit` is given. It notes which of the scenario's parameters were read."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.inputs | scenario.changes | scenario.parameters | {"name": scenario.name})
        self.parameters, self.unread = scenario.parameters, set(scenario.parameters)

    def __getitem__(self, name: str) -> Any:
        self.unread.discard(name.removeprefix("input.").partition(" [")[0])
        return super().__getitem__(name)

    def __iter__(self) -> Iterator[str]:  # with this, `**inputs` and `dict(inputs)` read each item
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        self.unread.discard(name)
        return super().get(name, default)

    def pop(self, name: str, *default: Any) -> Any:
        self.unread.discard(name)
        return super().pop(name, *default)

    def items(self) -> Any:
        return dict(self).items()

    def values(self) -> Any:
        return dict(self).values()


def is_parameter(name: str, methods: Collection[str], edited: bool) -> bool:
    """Return whether a name that the case does not know can be an input of the study."""
    return _is_option(name, methods) or (edited and "." not in name)


def with_inputs(options: Options, inputs: EditInputs, methods: Collection[str]) -> tuple[Options, list[str]]:
    """Return the options that a scenario's inputs set, and a warning for each input that changed nothing.

    A name that `edit` has read is the user's own, as `starts` may well be. `seed` serves both.
    """
    warnings = []
    for name, value in inputs.parameters.items():
        key, _, own = name.partition(".")
        if name != "seed" and name not in inputs.unread and not own:
            continue
        if not _is_option(name, methods):
            warnings.append(f"`edit` did not read the input '{name}', so it changed nothing")
        elif own:
            changed = {key: {**options.options.get(key, {}), own: value}}
            options = replace(options, options={**options.options, **changed})
        else:
            options = replace(options, **{name: value})
    return options, warnings


def _is_option(name: str, methods: Collection[str]) -> bool:
    key, _, own = name.partition(".")
    return any(key in option_keys(method) for method in methods) if own else name in _OPTIONS
