"""The ranking and the tunings' leaders, while a study runs."""

import os
import pty
import re
import subprocess
from contextlib import suppress
from threading import Thread

import pytest

from pipeline.report.standings import standings
from tests.command import SHOPLAB, wait_until
from tests.pipeline.report.made_up import make_study, tuning
from tests.pipeline.study.test_recovery import SEARCH

STUDY = """\
name: watched
instances: ta001..ta004
budget: {iterations: 2}
seeds: 2
variants:
  neh: neh
  tuned:
    solver: slow.py:search
    params: {swaps: 1}
    tune: {instances: ta011..ta016, runs: 600, space: {swaps: {low: 1, high: 60}}}
"""


def test_the_ranking_rests_on_the_instances_that_all_have(tmp_path):
    results = {"a": [1100, 1000, 1000], "b": [1050, 1020, None], "c": [1070, 1000], "t": []}
    study, _ = make_study(tmp_path, results, variants={"t": tuning("a")}, state="running")
    title, *ranks, leader = (line.split() for line in standings(study))
    assert " ".join(title) == "Provisional ranking by ARPD, on 2 of 3 instances:"
    assert ranks == [["1.", "b", "3.500%"], ["1.", "c", "3.500%"], ["3.", "a", "5.000%"]]
    assert " ".join(leader) == (
        "Tuning t: trial 1 won after 40 runs, an estimated -1.50% against the defaults: "
        "ants=5, rho=1e-06"
    )


class Terminal:
    """A command on a terminal of its own, and all that it has written there."""

    def __init__(self, folder, *words):
        ours, its = pty.openpty()
        streams = {"stdin": its, "stdout": its, "stderr": its}
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "160"}
        self.process = subprocess.Popen([SHOPLAB, *words], cwd=folder, env=environment, **streams)
        os.close(its)
        self.text = ""
        Thread(target=self._read, args=[ours], daemon=True).start()

    def _read(self, descriptor):
        with suppress(OSError), os.fdopen(descriptor, "rb", buffering=0) as screen:
            while chunk := screen.read(4096):
                self.text += chunk.decode(errors="replace")

    def wait_for(self, pattern):
        wait_until(lambda: re.search(pattern, self.text), f"the terminal shows {pattern}")


@pytest.mark.slow
def test_run_and_status_show_a_ranking_while_the_tuning_goes_on(tmp_path):
    (gate := tmp_path / "gate").touch()
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "slow.py").write_text(SEARCH % str(gate))
    terminals = [run := Terminal(tmp_path, "run", "study.yaml")]
    try:
        run.wait_for("Tuning")
        terminals.append(watch := Terminal(tmp_path, "status", "watched", "--watch"))
        for each in terminals:
            each.wait_for(r"Provisional ranking.*\s+1\. neh .*\s+2\. tuned-\w+ ")
            each.wait_for(r"Tuning tuned: trial \d+ leads .*swaps=\d+")
        assert "Comparing" not in run.text
        gate.unlink()
        assert [each.process.wait(300) for each in terminals] == [0, 0]
        watch.wait_for(r"Ranking by ARPD, on 4 of 4(?s:.*)trial \d+ won")
    finally:
        for each in terminals:
            each.process.terminate()
