"""The time limit counts building, no child outlives a killed parent, and the machine's lacks are named."""

import logging
import math
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from linepack.models import build_model
from linepack.reports.drawing import fonts
from linepack.reports.drawing.plot import Plot, panels, plot_style
from linepack.solvers import compare, solve, sweep
from linepack.solvers.studies import solving
from linepack.solvers.studies.sweeping import scenario

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it sends signals, and sets rights and limits")


def never_built(case, laws=None):
    while True:
        build_model(case)


def test_building_is_broken_off_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(solving, "build_model", never_built)
    monkeypatch.setattr(scenario, "build_model", never_built)
    results = [
        solve("pataveh-mixed", time_limit=0.05),
        *compare("pataveh-mixed", ["ipopt"], time_limit=0.05).results.values(),
    ]
    thread = threading.Thread(target=lambda: results.append(solve("pataveh-mixed", time_limit=0.05)))
    thread.start()
    thread.join()
    study = sweep("intercooled-train", vary={"name": ["one"]}, time_limit=0.05, workers=1)
    endings = [(one.status, one.message) for one in results] + [(study["status"][0], study["message"][0])]
    assert (
        endings == [("unknown", "The time limit of 0.05 s was reached. The model was still being built.")] * 4
    )


def test_a_model_that_is_broken_off_leaves_only_json_and_a_sound_process(cli):
    code, printed, error = cli("solve", "day-ahead", "--time-limit=1e-6", "--json")
    assert (code, printed[0], error) == (4, "{", "")
    assert solve("pataveh-mixed", "heuristic").solved


@on_linux
def test_a_proof_of_infeasibility_is_told_though_the_search_for_its_cause_is_killed(monkeypatch):
    def work(method, problem, options, deadline, folder, send):
        signal.signal(signal.SIGINT, lambda *_: os._exit(1) if sent else None)
        sent = False
        send(("bound", math.inf, "linepack"))
        sent = True
        time.sleep(600)

    monkeypatch.setattr(solving, "work", work)
    result = solve(solving.build_model("pataveh-mixed"), time_limit=0.3)
    assert result.status == "infeasible"
    assert "It is proven that no point" in result.message and "0.3 s ended the search" in result.message


_PARENT = """
import pathlib, subprocess, sys, time
from linepack.solvers.runtime.processes import Child
def busy(channel):
    subprocess.Popen(["sleep", "600"])
    channel.send("started")
    sum(range(10**15))
child = Child(busy, pathlib.Path(sys.argv[1]), fork=False)
print(child.channel.recv(), flush=True)
time.sleep(600)
"""


def outlive(parent, number):
    """Those of its descendants that run on once it has had this signal."""
    family = psutil.Process(parent.pid).children(recursive=True)
    assert family
    parent.send_signal(number)
    parent.wait()
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline and (family := [one for one in family if is_alive(one)]):
        time.sleep(0.02)
    for one in family:
        one.kill()
    return family


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@on_linux
@pytest.mark.parametrize("number", [signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_without_fork_a_busy_child_and_its_own_end_with_the_parent(tmp_path, number):
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen([sys.executable, "-c", _PARENT, scratch], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        assert outlive(parent, number) == [] and not scratch.exists()


_BUILDING = """
import functools, pathlib, sys, time
from linepack.solvers.runtime.processes import start_detached
work, log = functools.partial(time.sleep, 600), pathlib.Path(sys.argv[1], "log")
first = start_detached(work, log)
assert start_detached(work, log) is None
print(first.pid, flush=True)
sys.stdin.read()
"""


@on_linux
def test_the_compiler_outlives_a_program_that_ends_but_not_one_that_is_killed(tmp_path):
    command = [sys.executable, "-c", _BUILDING, tmp_path]
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as parent:
        parent.stdout.readline()
        assert outlive(parent, signal.SIGKILL) == []
    with subprocess.Popen(command, **pipes) as parent:
        builder = psutil.Process(int(parent.communicate()[0]))
    time.sleep(0.3)
    assert is_alive(builder)
    builder.kill()


def one_letter_font(path, letter):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    pen.lineTo((450, 800))
    pen.lineTo((900, 0))
    pen.closePath()
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap({ord(letter): "letter"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    font.setupHorizontalMetrics(dict.fromkeys((".notdef", "letter"), (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "One Letter", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


def test_a_plot_finds_a_font_for_chinese_or_warns(tmp_path, monkeypatch, caplog):
    def picture(installed):
        fonts._families.cache_clear()
        monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: installed)
        with plot_style():
            figure, (axes,) = panels(height=1)
            axes.bar(["北 1"], [1])
        return Plot("maps", "", figure).render()

    with caplog.at_level(logging.WARNING):
        boxes = picture([])
        assert "no installed font has '北'" in caplog.text
        caplog.clear()
        assert picture([one_letter_font(tmp_path / "one.ttf", "北")]) != boxes and not caplog.text
    fonts._families.cache_clear()
