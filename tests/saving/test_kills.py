"""Each writing command is killed, given other inputs, and run again. The benchmark `kills` does more."""

import sys
from itertools import islice

import pytest

from linepack.scripts.benchmarks.kills import COMMANDS, Trials
from linepack.solvers.studies.published import reproducing


@pytest.mark.skipif(sys.platform != "linux", reason="it forks and sends signals")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_killed_command_ends_as_a_fresh_one_or_is_refused(command, tmp_path, quick_plots, monkeypatch):
    if command == "reproduce":
        figures = list(islice(reproducing.published_figures(["station"], None), 1))
        monkeypatch.setattr(reproducing, "published_figures", lambda *_: figures)
    trials = Trials(command, tmp_path)
    assert "as fresh" in [trials.trial(seed) for seed in range(3)]
