"""A study that is killed, runs out of disk or loses a Dask worker ends as an undisturbed one does."""

import json
import multiprocessing
import os
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing

import pandas as pd
import pytest

from linepack.data import InputError
from linepack.data.results.journal import Journal, JournalWriter
from linepack.solvers import Interrupted, sweep

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests fork and send signals")

COUNT = 8


def run(out, **options):
    defaults = {"vary": {"duty.flow [MMSCMD]": f"100:170:{COUNT}"}, "method": "heuristic", "out": out}
    return sweep("pataveh-mixed", **(defaults | options))


def tables(folder):
    frames = {file.name: pd.read_csv(file, dtype=str) for file in folder.glob("*.csv")}
    return {name: frame.drop(columns="seconds", errors="ignore").to_csv() for name, frame in frames.items()}


def journal(folder):
    return [json.loads(line)["scenario"] for line in (folder / "journal.jsonl").read_text().splitlines()]


def in_process(function):
    process = multiprocessing.get_context("fork").Process(target=function)
    process.start()
    return process


def kill_parent_once(marker):
    """An edit that, in the fifth scenario and only once, kills the Dask worker that runs it."""

    def edit(model, scenario):
        if scenario["duty.flow [MMSCMD]"] == 140 and not marker.exists():
            marker.touch()
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)

    return edit


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run(folder, workers=2)
    return folder


@pytest.fixture(scope="module")
def undisturbed_with_edit(tmp_path_factory):
    """With an `edit`, each scenario gets a model of its own, whose last digits differ from a moved one's."""
    folder = tmp_path_factory.mktemp("undisturbed")
    run(folder, edit=lambda model: None, workers=2)
    return folder


def test_killed_and_resumed(tmp_path, undisturbed_with_edit):
    out, gate = tmp_path / "out", tmp_path / "gate"

    def wait_at_the_gate(model, scenario):
        while scenario["duty.flow [MMSCMD]"] == 140 and not gate.exists():
            time.sleep(0.05)

    process = in_process(lambda: run(out, edit=wait_at_the_gate, workers=1))
    try:
        deadline = time.monotonic() + 300
        while not (out / "results.csv").exists() or (out / "results.csv").read_text().count("\n") < 5:
            assert process.is_alive() and time.monotonic() < deadline
            time.sleep(0.05)
        with pytest.raises(InputError, match="another run is writing"):
            run(out, edit=wait_at_the_gate)
    finally:
        process.kill()
        process.join()
    with (out / "journal.jsonl").open("a") as file:
        file.write('{"scenario":5,"name":"cut sho')
    gate.touch()
    assert run(out, edit=wait_at_the_gate, workers=2).resumed == 4
    assert tables(out) == tables(undisturbed_with_edit)
    assert sorted(journal(out)) == list(range(1, COUNT + 1))


def test_the_journal_reads_back_in_order_whatever_order_it_was_written_in(tmp_path):
    order, path = random.Random(0).sample(range(1, 201), 200), tmp_path / "journal.jsonl"
    entries = {n: {"scenario": n, "filling": "x" * (n * n % 9000)} for n in range(1, 201)}
    for part in (order[:120], order[120:]):
        with closing(JournalWriter(path, 200)) as writer:
            for position, n in enumerate(part):
                writer.add(entries[n])
                assert list(writer.entries([part[position // 2]])) == [entries[part[position // 2]]]
        with path.open("a") as file:
            file.write('{"scenario":1,"fil')
    assert list(Journal(path, 200).entries()) == list(entries.values())


def test_ctrl_c_gives_what_has_finished(tmp_path, undisturbed):
    def interrupt(text):
        if text.startswith("3 of"):
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        run(tmp_path, progress=interrupt, workers=1)
    assert (len(caught.value.result), caught.value.result.complete) == (3, False)
    assert run(tmp_path).resumed == 3
    assert tables(tmp_path) == tables(undisturbed)


def test_a_full_disk_loses_nothing(tmp_path, undisturbed):
    import resource

    room = (undisturbed / "journal.jsonl").stat().st_size * 9 // 16

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        with pytest.raises(InputError, match=r"journal.jsonl: cannot be written.*the same command resumes"):
            run(tmp_path, workers=1)

    process = in_process(fill)
    process.join()
    assert process.exitcode == 0
    assert run(tmp_path).resumed == 4
    assert tables(tmp_path) == tables(undisturbed)
    assert sorted(journal(tmp_path)) == list(range(1, COUNT + 1))


def test_a_scenario_whose_solver_was_killed_is_tried_again_on_resuming(tmp_path, undisturbed, monkeypatch):
    from linepack.solvers.methods import reference

    with monkeypatch.context() as patch:
        patch.setattr(reference, "run", lambda run: os.kill(os.getpid(), signal.SIGKILL))
        assert set(run(tmp_path, vary={"duty.flow": "100 MMSCMD"})["status"]) == {"unknown"}
    assert set(run(tmp_path, vary={"duty.flow": "100 MMSCMD"})["status"]) == {"feasible"}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"vary": {"duty.flow [MMSCMD]": f"100:171:{COUNT}"}}, "the scenarios"),
        ({"overrides": {"duty.ambient_temperature": "30 degC"}}, "the case"),
        ({"method": "ipopt"}, r"methods \(heuristic there, ipopt now\)"),
        ({"seed": 1}, r"seed \(0 there, 1 now\)"),
        ({"edit": lambda model: None}, "the edit function"),
    ],
)
def test_another_study_is_refused(undisturbed, change, named):
    before = {file: file.read_bytes() for file in undisturbed.iterdir()}
    with pytest.raises(InputError, match=f"a different study, which differs in {named};"):
        run(undisturbed, **change)
    assert {file: file.read_bytes() for file in undisturbed.iterdir()} == before


def test_an_edit_is_known_by_the_values_that_it_uses(tmp_path):
    def stopping(name):
        return lambda model: model.unit[name].on.fix(0)

    invalid = {"vary": {"duty.flow": "-1 MMSCMD"}}
    run(tmp_path, edit=stopping("A1"), **invalid)
    assert run(tmp_path, edit=stopping("A1"), **invalid).resumed == 1
    with pytest.raises(InputError, match="the edit function"):
        run(tmp_path, edit=stopping("A2"), **invalid)


@pytest.mark.parametrize("name", ["results.csv", "units.csv", "result.json", "study.json"])
def test_other_files_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        run(tmp_path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


def test_solve_does_not_write_into_a_study(cli, undisturbed):
    code, output, error = cli("solve", "pataveh-mixed", "--method", "heuristic", "--out", undisturbed)
    assert (code, "holds a sweep" in error) == (2, True)
    assert not output  # refused before the work


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, on loopback."""
    pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port)],
        *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2,
    ]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *private], cwd=tmp_path, stderr=subprocess.DEVNULL
        )
        for command in commands
    ]
    try:
        from distributed import Client

        with Client(address, timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_with_a_worker_killed_midway(tmp_path, undisturbed_with_edit, cluster):
    address, workers = cluster
    run(tmp_path / "out", scheduler=address, edit=kill_parent_once(tmp_path / "marker"))
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    assert tables(tmp_path / "out") == tables(undisturbed_with_edit)
    assert sorted(journal(tmp_path / "out")) == list(range(1, COUNT + 1))
