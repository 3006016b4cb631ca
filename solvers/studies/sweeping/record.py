"""A study's record, and telling it from the record of another study."""

import dataclasses
import functools
import hashlib
import json
import platform
import re
import types
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from linepack.data import InputError
from linepack.data.readers.loading import case_from_document
from linepack.data.readers.named_files import file_names
from linepack.data.readers.scenarios.plan import StudyPlan
from linepack.data.results.result import RESULT_FORMAT
from linepack.solvers.methods import about
from linepack.solvers.studies.sweeping.scenario import Job

_PACKAGES = ("linepack", "pyomo", "pyscipopt", "casadi", "pymoo", "numpy", "scipy", "pandas")


def make_record(plan: StudyPlan, job: Job, seeds: int | None) -> dict[str, Any]:
    options = {name: value for name, value in job.options.keywords().items() if name != "threads"}
    cases = {name: {"source": source, "document": own} for name, (own, source, _) in job.cases.items()}
    axes = plan.grid.axes
    record = {
        "format": RESULT_FORMAT,
        "scenarios": len(plan),
        "inputs": plan.headings,
        "settings": [one for axis in axes for one in axis.headings if one not in axis.labels],
        "varied": [heading for axis in axes if not axis.listed for heading in axis.headings],
        "named": not axes or any(axis.listed for axis in axes),
        "methods": job.methods,
        **({"seeds": seeds} if seeds else {}),
        **({"pareto": job.front._asdict(), "outputs": job.front.columns} if job.front else {}),
        "options": options,
        "edit": getattr(job.edit, "__qualname__", type(job.edit).__name__) if job.edit else None,
        "versions": _versions(job),
        "fingerprints": {
            "scenarios": _scenarios_digest(plan),
            "edit function": _digest(list(_fingerprint(job.edit, set()))),
            "laws": _digest(list(_fingerprint(job.laws, set()))),
        },
        "cases": cases,
    }
    return json.loads(json.dumps(record, default=as_json))


def differences(saved: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Return the respects in which two records describe different studies."""
    found = [] if _cases_digest(saved) == _cases_digest(new) else ["the case"]
    if any(any(file_names(case["document"])) for case in saved["cases"].values()):
        found = ["the case, as far as can be told: an earlier linepack kept no copy of its files"]
    found += [
        f"the {part}" for part, own in new["fingerprints"].items() if saved["fingerprints"].get(part) != own
    ]
    then, now = (
        {"methods": ",".join(one["methods"]), "seeds": one.get("seeds"), **one["options"]}
        | {"pareto": one.get("pareto", {}).get("objective")}
        for one in (saved, new)
    )
    return found + [
        "the start" if name == "start" else f"{name} ({then.get(name)} there, {now.get(name)} now)"
        for name in then | now
        if then.get(name) != now.get(name)
    ]


def as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _versions(job: Job) -> dict[str, str]:
    versions = {"python": platform.python_version()} | {package: version(package) for package in _PACKAGES}
    return versions | {f"method {name}": found for name in job.methods if (found := about(name).version)}


def _cases_digest(record: Mapping[str, Any]) -> str:
    """Digest a record's cases in today's format, without their display units and notes."""
    documents = []
    for saved in record["cases"].values():
        document = saved["document"]
        with suppress(InputError):
            document = case_from_document(document, saved["source"], None, Path())._document
        documents.append({key: value for key, value in document.items() if key not in ("display", "notes")})
    return _digest(documents)


def _digest(item: Any) -> str:
    return hashlib.sha256(json.dumps(item, sort_keys=True, default=as_json).encode()).hexdigest()


def _scenarios_digest(plan: StudyPlan) -> str:
    """Digest the scenarios' contents, so that a table saved again in another way is the same study."""
    digest = hashlib.sha256()
    for document in plan.read_files():
        digest.update(_digest(document).encode())
    for axis in plan.grid.axes:
        digest.update(_digest([len(axis.scenarios), axis.headings]).encode())
        for one in axis.scenarios:
            content = zlib.decompress(plan.nominations[one.nomination]) if one.nomination else b""
            files = [hashlib.sha256(content).hexdigest() if content else "", []]  # as saved studies have it
            fault = one.fault.removeprefix(one.origin)
            digest.update(_digest([one.name, one.changes, one.parameters, one.inputs, fault, files]).encode())
    return digest.hexdigest()


def _fingerprint(item: Any, seen: set[int]) -> Iterator[str]:
    """Yield what decides a function's behaviour: its code, and what it uses from its own module.

    Its place in its file and its comments do not count.
    """
    parts: Any
    if item is None or isinstance(item, str | bytes | int | float | Path):
        yield repr(item)
        return
    if id(item) in seen:
        return
    seen = seen | {id(item)}
    if isinstance(item, types.FunctionType):
        used = [item.__globals__[name] for name in _names(item.__code__) if name in item.__globals__]
        own = [one for one in used if not callable(one) or getattr(one, "__module__", "") == item.__module__]
        enclosed = [cell.cell_contents for cell in item.__closure__ or ()]
        parts = item.__code__, item.__defaults__, item.__kwdefaults__, enclosed, own
    elif isinstance(item, types.CodeType):
        parts = item.co_code, item.co_names, item.co_consts
    elif isinstance(item, types.MethodType):
        parts = item.__func__, item.__self__
    elif isinstance(item, functools.partial):
        parts = item.func, item.args, item.keywords
    elif isinstance(item, type | types.ModuleType | types.BuiltinFunctionType):
        parts = [item.__name__]
    elif isinstance(item, set | frozenset):
        parts = sorted(map(repr, item))
    elif isinstance(item, Mapping | list | tuple):
        parts = list(item.items()) if isinstance(item, Mapping) else item
    elif hasattr(item, "to_csv"):
        parts = [item.to_csv()]
    elif hasattr(item, "tolist"):
        parts = [repr(item.tolist())]
    elif hasattr(item, "__dict__") and (dataclasses.is_dataclass(item) or callable(item)):
        parts = type(item), type(item).__call__ if callable(item) else None, vars(item)
    else:
        parts = [_plain_state(item)]
    for part in parts:
        yield from _fingerprint(part, seen) if not isinstance(part, types.WrapperDescriptorType) else ()


def _names(code: types.CodeType) -> list[str]:
    inner = [name for one in code.co_consts if isinstance(one, types.CodeType) for name in _names(one)]
    return list(dict.fromkeys([*code.co_names, *inner]))


def _plain_state(item: Any) -> str:
    """Describe an object by its class and those of its attributes that are the same in every run."""
    plain = str | int | float | bool
    state = {name: value for name, value in getattr(item, "__dict__", {}).items() if isinstance(value, plain)}
    return f"{type(item).__qualname__} {state or re.sub(r'0x[0-9a-fA-F]+', '', repr(item))}"
