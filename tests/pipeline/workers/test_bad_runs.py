from pathlib import Path

import pytest

from pipeline.workers.limits import Limits
from pipeline.workers.pool import Pool
from solvers.errors import InputError
from solvers.external.finding import find_program
from tests.pipeline.workers.bench import BY_NEH, IN_ORDER, Bench, attempts, is_gone, until

LIMITS = Limits(grace_seconds=0.6, stall_seconds=0.8, memory_mb=700, output_mb=2)
TIMED = {"seconds": 0.01}
CAUSES = {
    "raise+child": (None, "KeyError: 'no such job'"),
    "lack a file": (None, "FileNotFoundError"),
    "exit": (None, "SystemExit: 0"),
    "segfault+child": (None, "Crash: the solver's process was ended by signal SIGSEGV"),
    "sleep+child": (TIMED, "Hang: still running at twice its 0.01 s plus 0.6 s"),
    "spin": (None, "Hang: no progress for 0.8 s"),
    "hold the GIL": (TIMED, "Hang: still running"),
    "hoard": ({"seconds": 100}, "Runaway memory: more than 700 MB"),
    "babble": ({"seconds": 100}, "Runaway output: more than 2 MB"),
    "lie": (None, f"Invalid schedule: the solver claimed a makespan of 1, but it is {IN_ORDER}"),
    "repeat a job": (None, "Invalid schedule: the sequence must hold each job"),
    "nothing": (None, "Invalid schedule: the solver ended without a schedule"),
}


@pytest.fixture(scope="module")
def bench():
    with Pool(None, 2, print, LIMITS) as pool:
        yield Bench(pool)


@pytest.fixture(scope="module")
def mixed(bench, tmp_path_factory):
    """Every kind of bad run, each among quick ones that are handed out in the same batches."""
    logs = tmp_path_factory.mktemp("logs")
    bench.run(bench.quick(300))
    bad = {way: bench.bad(way, logs / way, budget) for way, (budget, _) in CAUSES.items()}
    tasks = [each for task in bad.values() for each in [*bench.quick(20), task]] + bench.quick(20)
    bench.run(tasks)
    mates = [bench.outcomes[task.id] for task in tasks if task.code == bench.neh]
    return logs, {way: bench.outcomes[task.id] for way, task in bad.items()}, mates


@pytest.mark.slow
@pytest.mark.parametrize("way", CAUSES)
def test_a_bad_run_fails_with_its_cause_after_one_more_attempt(mixed, way):
    logs, outcomes, _ = mixed
    assert (outcomes[way].status, outcomes[way].makespan) == ("failed", None)
    assert outcomes[way].error.startswith(CAUSES[way][1])
    assert len(attempts(logs / way)) == 2


@pytest.mark.slow
def test_batch_mates_are_unharmed(mixed):
    assert {(outcome.status, outcome.makespan) for outcome in mixed[2]} == {("ok", BY_NEH)}


@pytest.mark.slow
def test_the_error_points_into_the_users_file(mixed):
    _, outcomes, _ = mixed
    assert 'File "misbehaving.py", line' in outcomes["raise+child"].error
    assert 'raise KeyError("no such job")' in outcomes["raise+child"].error
    assert "runner.py" not in outcomes["raise+child"].error
    assert 'File "misbehaving.py", line' in outcomes["segfault+child"].error


@pytest.mark.slow
@pytest.mark.parametrize("way", ["raise+child", "segfault+child", "sleep+child"])
def test_child_processes_are_ended_even_in_a_session_of_their_own(mixed, way):
    children = [int(pid) for pid in (mixed[0] / f"{way}.children").read_text().split()]
    assert len(children) == 2
    until(lambda: all(map(is_gone, children)), 10)


def test_a_second_attempt_may_succeed(bench, tmp_path):
    (outcome,) = bench.run([bench.bad("flaky", tmp_path / "log")])
    assert (outcome.status, outcome.makespan, outcome.error) == ("ok", IN_ORDER, None)


def test_slow_progress_is_no_hang_in_python_or_in_numba(bench, tmp_path):
    plodding = bench.bad("plod", tmp_path / "plod", {"iterations": 8})
    compiled = bench.bad("compiled", tmp_path / "compiled", {"iterations": 200_000_000})
    outcomes = bench.run([plodding, compiled])
    assert [outcome.iterations for outcome in outcomes] == [8, 200_000_000]


def test_a_thread_left_computing_counts_against_no_later_run(bench, tmp_path):
    (outcome,) = bench.run([bench.bad("leave a thread", tmp_path / "log")])
    assert outcome.status == "ok"
    until(lambda: is_gone(attempts(tmp_path / "log")[0][0]))


@pytest.mark.parametrize(
    ("script", "budget", "cause"),
    [
        ("sleep 600", {"iterations": 1}, "Hang: asleep for 0.8 s"),
        ("yes", {"seconds": 100}, "Runaway output"),
    ],
)
def test_programs_are_watched_too(bench, script, budget, cause):
    code = bench.add(find_program(["sh", "-c", script], base=Path()))
    (outcome,) = bench.run([bench.task(code, budget=budget)])
    assert outcome.error.startswith(cause)


@pytest.mark.slow
def test_a_solver_that_uses_up_the_open_files_fails_alone(bench, tmp_path):
    leak, *others = bench.run([bench.bad("leak files", tmp_path / "log"), *bench.quick(20)])
    assert leak.error.startswith("OSError: [Errno 24]")
    assert {outcome.status for outcome in others} == {"ok"}


def test_a_full_disk_is_no_failure_of_the_run(bench, tmp_path):
    """Last, since it ends the pool."""
    with pytest.raises(InputError, match="its disk is full"):
        bench.run([bench.bad("full disk", tmp_path / "log")])


@pytest.mark.parametrize(
    "given", [{"retries": -1}, {"retries": 1.5}, {"stall_seconds": 0}, {"memory_mb": "much"}]
)
def test_limits_are_validated(given):
    with pytest.raises(InputError, match=next(iter(given))):
        Limits(**given)
