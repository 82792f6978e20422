"""A run is held to its budget, or says that it was not."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest

import shoplab
from shoplab import Budget
from solvers import processes
from solvers.caveats import TimeLimit
from solvers.engine.search import Search
from solvers.engine.solver import Replay
from solvers.external import program
from solvers.external.finding import find_program
from solvers.solve import run_solver
from tests.solvers import reference

(TA001,) = shoplab.load_instances("ta001")
WORSE, BETTER = list(range(20))[::-1], list(range(20))  # 1473 and 1448
BRIEF = Budget(seconds=0.1)
BURN = f"{sys.executable} -Sc 'import time\nwhile time.process_time() < 0.4: pass'"


def burn(seconds=0.3):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def solve(search, budget, **options):
    return run_solver(TA001, Search(search), {}, budget, 1, **options)


def say(order, **more):
    return f"echo '{json.dumps({'sequence': order, **more})}'"


def shell(script, budget, *words):
    solver = find_program(["sh", "-c", script, "sh", *words], base=Path()).load()
    return shoplab.solve(TA001, solver, budget=budget)


def overrunning(shop, run):
    run.evaluate(WORSE)
    burn()
    assert run.offer(BETTER, 1448) and run.best == 1448  # the clock does not steer it


def test_what_a_search_finds_after_its_time_does_not_count():
    result = solve(overrunning, BRIEF)
    assert (result.makespan, result.schedule.sequence.tolist()) == (1473, WORSE)
    assert [point[2] for point in result.curve] == [1473]
    assert result.caveats == {"overtime": "It reached 1448 only after its 0.1 s, so 1473 counts."}
    again = solve(overrunning, BRIEF, replay=Replay(result.cut, result.value))
    assert again.schedule.sequence.tolist() == WORSE


def test_without_a_budget_no_time_was_promised():
    solver = Search(overrunning, budget=BRIEF)
    result = run_solver(TA001, solver, {}, None, 1)
    assert (result.makespan, result.caveats) == (1448, {})


def test_a_late_schedule_with_trips_leaves_the_kept_one_whole():
    instance = reference.random_instance("transport_flowshop", 1, 6, 3, 1, 99)
    forms = [reference.decode(instance, order) for order in (range(6), range(5, -1, -1))]
    worse, better = sorted(forms, key=lambda form: -form["makespan"])

    def search(shop, run):
        for form in worse, better:
            machines, starts = ([o[k] for o in form["operations"]] for k in ("machine", "start"))
            assert run.offer_schedule(machines, starts, form["makespan"])
            run.offer_trips(*([t[k] for t in form["transports"]] for k in ("transporter", "start")))
            burn(0.15)

    result = run_solver(instance, Search(search), {}, BRIEF, 1)
    assert result.to_dict()["transports"] == worse["transports"]


def test_with_nothing_earlier_the_first_schedule_stands_and_is_late():
    result = solve(lambda shop, run: burn() or overrunning(shop, run), BRIEF)
    assert (result.makespan, set(result.caveats)) == (1473, {"late", "overtime"})
    assert "late" in result.to_dict()["caveats"]


def test_the_allowance_is_a_tenth_and_a_moment():
    limit = TimeLimit(2, 0.05)
    assert [bool(limit.late(seconds)) for seconds in (2.24, 2.26)] == [False, True]
    times = (1.7, 2), (1.8, 2), (0.1, 0.2), (1.7, 1.85), (0.1, 9)
    assert [bool(limit.cut_short(*each)) for each in times] == [True, False, False, False, True]


@pytest.mark.parametrize("joined", [True, False])
def test_a_childs_time_counts_against_the_budget(joined):
    children = []

    def search(shop, run):
        run.evaluate(WORSE)
        children.append(subprocess.Popen(f"{BURN}; echo", shell=True, stdout=subprocess.PIPE))
        children[0].wait() if joined else children[0].stdout.readline()
        assert not run.next_iteration()
        run.offer(BETTER, 1448)

    result = solve(search, BRIEF)
    children[0].communicate()
    assert result.makespan == 1473 and result.cpu_seconds > 0.35


def test_a_search_that_keeps_time_by_the_wall_clock_is_remarked():
    def search(shop, run):
        run.evaluate(BETTER)
        time.sleep(run.max_seconds)

    assert set(solve(search, Budget(seconds=0.3)).caveats) == {"cut_short"}


def scoring_alone(announce, obeys):
    def search(shop, run):
        for _ in range(300):
            if announce and not run.spend(1) and obeys:
                break
            order = run.permutation(shop.jobs)
            run.offer(order, reference.makespan(TA001, order))

    return search


def sampling(shop, run):
    while run.next_iteration():
        *rest, job = order = run.permutation(shop.jobs)
        run.offer(order, run.evaluate(order))  # needless, but honest
        run.scan(rest, job)


@pytest.mark.parametrize(
    ("search", "budget", "caveats"),
    [
        (scoring_alone(announce=True, obeys=True), {"evaluations": 50}, set()),
        (scoring_alone(announce=True, obeys=False), {"evaluations": 50}, {"uncounted"}),
        (scoring_alone(announce=False, obeys=False), {"evaluations": 50}, {"uncounted"}),
        (scoring_alone(announce=True, obeys=True), {"iterations": 50}, {"uncounted"}),
        (scoring_alone(announce=False, obeys=False), {"seconds": 100}, set()),
        (sampling, {"evaluations": 50}, set()),
        (sampling, {"iterations": 50}, set()),
        (lambda shop, run: run.evaluate(BETTER), {"evaluations": 50}, {"few_counted"}),
        (lambda shop, run: run.evaluate(BETTER), {"iterations": 50}, set()),
    ],
)
def test_a_search_that_does_not_count_its_work_is_marked(search, budget, caveats):
    assert set(solve(search, Budget(**budget)).caveats) == caveats


def test_what_a_program_prints_after_its_time_does_not_count():
    result = shell(f"{say(WORSE)}; sleep 0.5; {BURN}; {say(BETTER)}", BRIEF)
    assert (result.makespan, set(result.caveats)) == (1473, {"overtime"})


def test_a_program_with_nothing_in_time_is_late_and_keeps_what_it_printed_at_once():
    result = shell(f"{BURN}; {say(WORSE)}; {say(BETTER)}", BRIEF)
    assert (result.makespan, set(result.caveats)) == (1448, {"late"})


def test_a_child_that_a_program_never_waits_for_counts(tmp_path):
    done = tmp_path / "done"
    script = f'({BURN}; touch {done}; sleep 600) & exec {sys.executable} -Sc "$1"'
    wait = f"import os, time\nwhile not os.path.exists('{done}'): time.sleep(0.05)\n"
    result = shell(script, Budget(seconds=100), f"{wait}print('{{\"sequence\": {BETTER}}}')")
    assert result.cpu_seconds > 0.35


def test_waiting_for_a_cpu_does_not_end_a_program(monkeypatch):
    """The wall clock runs a hundred times too fast, as it seems to on a very busy machine."""
    clock = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: 100 * clock())
    monkeypatch.setattr(processes, "wants_cpu", lambda _: True)
    monkeypatch.setattr(program, "GRACE_SECONDS", 0.1)
    assert shell(f"{say(WORSE)}; {BURN}; {say(BETTER)}", Budget(seconds=2)).makespan == 1448


def test_a_program_that_ran_out_of_wall_time_is_remarked(monkeypatch):
    monkeypatch.setattr(program, "GRACE_SECONDS", 0.1)
    for seconds in 0.3, 600:  # it stops by itself, or is ended
        assert set(shell(f"{say(BETTER)}; sleep {seconds}", Budget(seconds=0.3)).caveats) == {
            "cut_short"
        }
    assert shell(say(BETTER), Budget(seconds=100)).caveats == {}


@pytest.mark.parametrize(("word", "caveats"), [("{evaluations}", set()), ("{seed}", {"uncounted"})])
def test_a_program_must_be_told_a_counted_limit(word, caveats):
    assert set(shell(say(BETTER), Budget(evaluations=50), word).caveats) == caveats


@pytest.mark.parametrize(("claim", "wrong"), [(1448, False), (1448.0, False), (1278, True)])
def test_a_programs_claim_is_compared_with_the_true_makespan(claim, wrong):
    result = shell(say(BETTER, makespan=claim), None)
    said = {"wrong_claim": "It claimed the makespan 1278, but its schedule has 1448."}
    assert (result.makespan, result.caveats) == (1448, said if wrong else {})
