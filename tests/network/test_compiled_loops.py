"""Where the decomposition's machine code is kept, and when it is loaded or compiled."""

import os
import shutil
import subprocess
import sys
import time
from functools import partial

import pytest

from linepack.scripts.benchmarks.random_pipelines import random_line
from linepack.solvers import solve
from linepack.solvers.adapters import SolverError
from linepack.solvers.bounds.decomposition import compiling, proof
from linepack.solvers.bounds.decomposition.compiling import LOOPS, CompiledLoops
from linepack.solvers.bounds.decomposition.loops import fbbt
from linepack.solvers.kernel.operators import OPERATORS
from linepack.solvers.runtime import cache_folders, child

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks, and sets rights and limits")


@pytest.fixture
def empty(tmp_path, monkeypatch):
    """An empty cache, whose compiler fails at once."""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("LINEPACK_CACHE", str(folder := tmp_path / "cache"))
    monkeypatch.setattr(compiling, "_compile", os.readlink)
    folder.mkdir(0o755)
    return folder


@pytest.fixture
def filled(request):
    """A copy of the real cache."""
    real = LOOPS.folders.holding(f"{LOOPS.name}/complete")[0]
    folder = request.getfixturevalue("empty")
    shutil.copytree(real / LOOPS.name, folder / LOOPS.name)
    return folder


@pytest.mark.parametrize("pattern", ["", "*/", "*/*/", "*/*/*.nbc"])
def test_nothing_is_loaded_that_others_may_write(filled, pattern):
    path = next(filled.glob(pattern)) if pattern else filled
    path.chmod(0o777)
    assert not CompiledLoops().load()
    path.chmod(0o755)
    assert CompiledLoops().load()


def test_a_folder_that_others_may_write_gives_way_to_a_private_one(filled, caplog):
    filled.chmod(0o777)
    with pytest.raises(SolverError, match=r"linepack-cache-\d+"):
        CompiledLoops().require()
    assert "others may write" in caplog.text


def test_a_read_only_cache_is_loaded(filled, monkeypatch):
    monkeypatch.setattr(cache_folders, "is_writable", lambda _: False)  # rights do not bind root
    loops = CompiledLoops()
    assert loops.load()
    assert not any(code.stats.cache_path.startswith(str(filled)) for code in loops.code.values())


@pytest.mark.parametrize("damage", [os.unlink, lambda path: os.truncate(path, 100)])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_solve_neither_compiles_nor_fails_on_a_damaged_cache(filled, suffix, damage):
    damage(next(filled.rglob(f"*bound_boxes*.{suffix}")))
    assert not CompiledLoops().load()


def test_a_log_that_cannot_be_opened_and_a_full_disk_are_named(empty):
    import resource

    (empty / f"{LOOPS.name}.log").mkdir()
    with pytest.raises(SolverError, match="log: Is a directory"):
        CompiledLoops().require()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**19, limits[1]))
    try:
        with pytest.raises(SolverError, match="the disk is full"):
            CompiledLoops().require()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_the_cache_follows_every_operator_and_constant(monkeypatch):
    assert {form for operator in OPERATORS.values() for form in operator.scalar} <= set(LOOPS.functions)
    assert CompiledLoops().name == LOOPS.name
    monkeypatch.setattr(fbbt, "ROUNDING", 1e-12)
    assert CompiledLoops().name != LOOPS.name


def test_the_first_solve_answers_while_the_loops_compile(empty, monkeypatch):
    monkeypatch.setattr(proof, "LOOPS", loops := CompiledLoops())
    monkeypatch.setattr(loops, "is_building", lambda: True)
    result = solve(random_line(0, 2), gap=1e-2, time_limit=900)
    assert result.status == "optimal" and result.strategy != "decomposition"


def test_a_station_loads_no_numba_and_the_users_settings_of_numba_are_kept():
    script = """
import sys
from linepack.solvers import solve
from linepack.solvers.runtime import child
from linepack.solvers.studies import watching
watching.run_in_child = lambda task, deadline, log, receive, tick: child.run_here(task, deadline, receive)
assert solve("pataveh-mixed").status == "optimal" and "numba" not in sys.modules
from linepack.solvers.bounds.decomposition.compiling import LOOPS
assert LOOPS.load() and all(code.signatures for code in LOOPS.code.values())
assert sys.modules["numba"].config.DISABLE_JIT and not sys.modules["numba"].config.CACHE_DIR
"""
    settings = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": ""}
    subprocess.run([sys.executable, "-c", script], env=os.environ | settings, check=True)


def test_forks_inherit_a_set_up_from_the_third_on(tmp_path, monkeypatch):
    def task(send):
        send("inherited" if done else "paid")
        if not done:
            child.repeat_in_parent(note_done)

    monkeypatch.setattr(sys.modules[__name__], "done", [])
    told = []
    run = partial(child.run_in_child, task, time.monotonic() + 900, tmp_path / "log", told.append, int)
    assert all(run().finished for _ in range(4))
    assert told == ["paid", "paid", "inherited", "inherited"]


done = []


def note_done():
    done.append(True)
