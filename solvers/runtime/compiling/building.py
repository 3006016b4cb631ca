"""Compiling a folder of loops into one object file. It rewrites their modules, so needs its own process."""

import importlib
import inspect
import os
import pkgutil
from collections.abc import Callable
from typing import Any, get_type_hints

from linepack.solvers.runtime.compiling.calling import layout_of
from linepack.solvers.runtime.compiling.library import library_of, target_machine

# No fast math: the bounds rely on IEEE rounding and on NaN.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_FROM_THE_SYSTEM = {"exp", "log", "pow", "sqrt", "fmod", "floor", "ceil", "fabs", "sin", "cos"}


def build(package: str) -> None:
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]
    os.environ["NUMBA_OPT"] = "0"  # Numba would optimise each function again within each of its callers
    import numba
    from llvmlite import binding

    library = library_of(package)
    names = (found.name for found in pkgutil.iter_modules([str(library.source)]))
    jitted: dict[Callable[..., object], Any] = {}
    entries = set()
    for module in [importlib.import_module(f"{package}.{name}") for name in names]:
        for name, value in list(vars(module).items()):
            if inspect.isfunction(value) and value.__module__.startswith(package):
                function = inspect.unwrap(value)
                entries |= {function} - {value}
                lazy = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
                setattr(module, name, jitted.setdefault(function, lazy(function)))
    whole, symbols = binding.parse_assembly(""), {}
    for function in sorted(entries, key=lambda entry: entry.__name__):
        entry = _entry(function, jitted[function])
        symbols[entry.native_name] = f"linepack_{function.__name__}"
        whole.link_in(binding.parse_assembly(entry.inspect_llvm()))
    code = _optimised(whole, symbols)
    library.adopt(code)  # if this crashes, it does so here and not in a solve
    library.save(code)


def _entry(function: Callable[..., object], loop: Any) -> Any:
    import numba

    from linepack.solvers.runtime.compiling.lowering import unpacker

    unpack = unpacker(layout_of(function).values())

    def with_outcome(words: int) -> int:
        return loop(*unpack(words))

    def without(words: int) -> int:
        loop(*unpack(words))
        return 0

    entry = without if get_type_hints(function)["return"] is type(None) else with_outcome
    return numba.cfunc(numba.int64(numba.types.CPointer(numba.int64)), **_OPTIONS)(entry)


def _optimised(module: Any, symbols: dict[str, str]) -> bytes:
    from llvmlite import binding

    for value in (*module.functions, *module.global_variables):
        if value.name in symbols:
            value.name = symbols[value.name]
        elif not value.is_declaration:
            value.linkage = "internal"
    machine = target_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for _ in range(2):  # only the first pass shows that nothing raises
        passes = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(2))
        passes.getModulePassManager().run(module, passes)
        needed = {f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")}
        if needed <= _FROM_THE_SYSTEM:
            return machine.emit_object(module)
    raise RuntimeError(f"the loops need Numba at run time, for {sorted(needed - _FROM_THE_SYSTEM)}")
