"""What needs no cluster: Slurm's notations, the advice, and a job whose commands are missing."""

import math
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.slurm.advice import sbatch_line
from pipeline.slurm.commands import job_id
from pipeline.slurm.ending import check_requeue, requeue, seconds_of
from pipeline.slurm.grant import cpus_per_node, find_grant
from pipeline.study.estimate import Estimate
from solvers.errors import InputError

COMMAND = ["shoplab", "run", "it's $(a) study.yaml"]


@pytest.fixture
def in_job(monkeypatch):
    """As in a container, which has the job's variables but none of Slurm's commands."""
    monkeypatch.setenv("PATH", "/nowhere")
    monkeypatch.setenv("SLURM_JOB_ID", "12")
    monkeypatch.setenv("SLURMD_NODENAME", "n1")
    return monkeypatch.setenv


def advice(*parts, workers=None):
    words = shlex.split(sbatch_line(list(parts), workers, COMMAND))
    *command, _, requeues = shlex.split(words[-1])
    assert command == ["exec", *COMMAND]
    hours, minutes, _ = map(int, words[words.index("--time") + 1].split(":"))
    return int(words[words.index("--ntasks") + 1]), 60 * hours + minutes, int(requeues)


def compared(runs, seconds_each, stored=0):
    left = runs - stored
    return Estimate("a", "compare", runs, stored, seconds_each and left * seconds_each, left)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("0:59", 59),
        ("1:02:03", 3723),
        ("2-00:00:01", 172_801),
        ("UNLIMITED", math.inf),
        ("INVALID", 0),
    ],
)
def test_times(text, seconds):
    assert seconds_of(text) == seconds


def test_cpus_per_node():
    assert cpus_per_node("48(x3),2,16(x2)") == [48, 48, 48, 2, 16, 16]


def test_a_task_of_an_array_is_named_by_its_index(in_job):
    assert job_id() == "12"
    in_job("SLURM_ARRAY_JOB_ID", "12")
    in_job("SLURM_ARRAY_TASK_ID", "0")
    assert job_id() == "12_0"


def test_nodes_that_cannot_be_used_are_never_passed_over_in_silence(in_job):
    notes = []
    in_job("SLURM_JOB_NODELIST", "n1")
    assert find_grant(notes.append) is None and not notes
    in_job("SLURM_JOB_NODELIST", "n[1-8]")
    assert find_grant(notes.append) is None
    assert "has n[1-8], but this study uses this machine alone: scontrol cannot be run" in notes[0]


def test_requeue_needs_a_job():
    with pytest.raises(InputError, match="only in a Slurm job"):
        check_requeue()


def test_a_requeue_that_fails_says_why(in_job):
    said = []
    requeue(3, lambda: True, said.append)
    assert said[0].startswith("The job could not be queued again: squeue cannot be run")


def test_advice():
    # Ten CPU hours: an hour and a run on ten CPUs, a quarter more, and ten minutes.
    assert advice(compared(1200, 60, stored=600)) == (10, math.ceil(61 * 1.25) + 10, 1)
    # A hundred hours on one CPU are 125 with the reserve, or six jobs of a day.
    assert advice(compared(6000, 60), workers=1) == (1, 24 * 60, 6)
    assert advice(compared(3, None)) == (3, 240, 5)
    # A race that feeds 4 of the 40 CPUs takes its 400 minutes / 4, and then the comparison 10.
    tuning = Estimate("a", "tune", 400, 0, 400 * 60, 4)
    assert advice(tuning, compared(400, 60), workers=40)[1] == math.ceil(111 * 1.25) + 10


@given(st.integers(1, 10**6), st.floats(0.001, 10**5), st.none() | st.integers(1, 2000))
def test_the_advised_jobs_are_enough(runs, seconds_each, workers):
    cpus, minutes, requeues = advice(compared(runs, seconds_each), workers=workers)
    in_one_job = cpus * ((minutes - 1) * 60 // seconds_each)
    assert cpus <= runs <= in_one_job * (1 + requeues)
