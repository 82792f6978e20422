import copy
import random
from dataclasses import replace

import numpy as np
import pytest

from solvers.engine.schedule import Schedule
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from solvers.verify import verify
from tests.solvers import reference
from tests.solvers.shorthand import check, schedule_from_dict, schedule_to_dict


def some_schedule(instance, rng):
    if instance.problem != "flexible_jobshop":
        return reference.decode(instance, rng.sample(range(instance.jobs), instance.jobs))
    jobs = instance.to_dict()["jobs"]
    order = [job for job, steps in enumerate(jobs) for _ in steps]
    machines = [rng.choice(step)[0] for steps in jobs for step in steps]
    return reference.decode_job_shop(instance, rng.sample(order, len(order)), machines)


def disturbed(form, rng):
    form = copy.deepcopy(form)
    for _ in range(rng.randint(1, 2)):
        record = rng.choice(form["operations"] + form.get("transports", []))
        job = [each for each in form["operations"] if each["job"] == record["job"]]
        # Often a whole job, since a single step can seldom move if jobs may not wait.
        records = job if rng.random() < 0.3 else [record]
        if "factory" in record and rng.random() < 0.4:
            factory = rng.randint(0, 2)
            for each in records:
                each["factory"] = factory
        elif rng.random() < 0.25:
            record["machine" if "machine" in record else "transporter"] = rng.randint(0, 2)
        else:
            shift = rng.choice([-3, -2, -1, -1, 1, 1, 2, 3])
            for each in records:
                each["start"] += shift
                each["end"] += shift
    return form


def accepts(instance, form):
    try:
        return verify(instance, form).value == max(each["end"] for each in form["operations"])
    except InvalidSchedule:
        return False


@pytest.mark.parametrize("problem", PROBLEMS)
def test_agrees_with_trying_every_order(problem):
    rng, verdicts = random.Random(1), []
    for seed in range(120):
        size = rng.randint(1, 4), rng.randint(1, 3 if problem != "flexible_jobshop" else 2)
        changes = {"times": [[0] * size[1]] * size[0]} if seed % 4 == 0 else {}
        changes = {} if problem == "flexible_jobshop" else changes
        instance = reference.random_instance(problem, seed, *size, high=1 + seed % 3, **changes)
        form = some_schedule(instance, rng)
        assert accepts(instance, form)
        for _ in range(8):
            changed = disturbed(form, rng)
            verdicts.append(reference.is_feasible(instance, changed))
            assert accepts(instance, changed) == verdicts[-1], (instance.to_dict(), changed)
            form = changed if verdicts[-1] else form
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize("problem", PROBLEMS)
def test_edge_cases_pass_and_survive_the_json_form(problem):
    for instance in reference.edge_cases(problem):
        form = some_schedule(instance, random.Random(2))
        schedule, _, makespan, _ = verify(instance, form)
        assert makespan == form["makespan"]
        written = schedule_to_dict(instance, schedule)
        assert written["operations"] == form["operations"]
        assert written.get("transports") == form.get("transports")


def make(problem, **fields):
    return Instance.from_dict({"problem": problem, **fields})


TIMES = [[2, 3], [4, 1]]
SETUPS = [[[0, 1], [5, 0]], [[0, 3], [5, 0]]]
FLOW = make("flowshop", times=TIMES)
SETUP = make("setup_flowshop", times=TIMES, setups=SETUPS)
HYBRID = make(
    "hybrid_flowshop",
    times=TIMES,
    machines=[2, 1],
    setups=SETUPS,
    ready=[0, 1],
    max_wait=[[0], [3]],
)
CARRIED = make(
    "transport_flowshop", times=TIMES, transport=[[3], [1]], return_times=[2], transporters=[1]
)
JOB_SHOP = make("flexible_jobshop", machines=2, jobs=[[[[0, 2]], [[1, 3]]], [[[0, 4], [1, 1]]]])
INSTANT = make("flowshop", times=[[4], [0]])
NO_WAIT = make("no_wait_flowshop", times=TIMES)
BLOCKING = make("blocking_flowshop", times=TIMES)
PASSING = make("blocking_flowshop", times=[[0, 0], [0, 0]])
FACTORIES = make("distributed_flowshop", times=TIMES, factories=2)


@pytest.mark.parametrize(
    ("instance", "arrays", "message"),
    [
        (FLOW, ([0, 1, 0, 1], [-1, 2, 2, 6]), "J1 at M1 starts at -1"),
        (FLOW, ([0, 1, 0, 1], [0, 2, 2, 2**63 - 1]), "J2 at M2 starts at 9223372036854775807"),
        (FLOW, ([0, 1, 0, 1], [0, 2, 2, 2**53 - 1]), "ends at 9007199254740992"),
        (FLOW, ([0, 1, 0, 1], [0, 2, 2, 5]), "J2 at M2 starts at 5, before .* ends at 6"),
        (FLOW, ([0, 1, 0, 1], [0, 2, 1, 6]), r"J1 \(0 to 2\) and J2 \(1 to 5\) overlap on M1"),
        (FLOW, ([0, 1, 0, 1], [0, 7, 2, 6]), "J1 comes before J2 on M1 but after it on M2"),
        (FLOW, ([0, 1, 1, 1], [0, 2, 2, 6]), "J2 at M1 is on machine 1, but belongs on machine 0"),
        (FLOW, ([0, 1, 0, 1], [0, 2, 2]), "needs a start for each operation"),
        (FLOW, ([0, 1, 0, 1], [0, 2, 2, 6.5]), "whole numbers"),
        (INSTANT, ([0, 0], [0, 2]), r"J2 \(2 to 2\) overlap on M1"),
        (SETUP, ([0, 1, 0, 1], [0, 2, 3, 7]), "no room for their setup of 3 on M2"),
        (HYBRID, ([0, 0, 1, 0], [0, 2, 0, 8]), "J2 starts at 0, before it is ready at 1"),
        (HYBRID, ([0, 0, 1, 0], [0, 2, 1, 9]), "J2 waits from 5 to 9 .* limit is 3"),
        (HYBRID, ([0, 0, 1, 0], [0, 2, 1, 7]), "setup of 3 on machine 0 of stage M2"),
        (HYBRID, ([0, 0, 0, 0], [0, 2, 1, 8]), "overlap on machine 0 of stage M1"),
        (HYBRID, ([0, 0, 1, 1], [0, 2, 1, 8]), "J2 at M2 is on machine 1, but .* 0 to 0"),
        (CARRIED, ([0, 1, 0, 1], [0, 5, 2, 8]), "needs a transporter for each trip"),
        (CARRIED, ([0, 1, 0, 1], [0, 5, 2, 8], [0, 1], [2, 7]), "uses transporter 1"),
        (CARRIED, ([0, 1, 0, 1], [0, 5, 2, 8], [0, 0], [1, 7]), "J1 from M1 to M2 leaves at 1"),
        (CARRIED, ([0, 1, 0, 1], [0, 4, 2, 8], [0, 0], [2, 7]), "arrives at 5, after .* at 4"),
        (CARRIED, ([0, 1, 0, 1], [0, 5, 2, 8], [0, 0], [2, 2**63 - 1]), "arrives at 9223372036"),
        (CARRIED, ([0, 1, 0, 1], [0, 5, 2, 8], [0, 0], [2, 6]), "not back .* J1 until 7"),
        (JOB_SHOP, ([1, 1, 1], [0, 2, 0]), "step 0 of J1 is on M2, which cannot do it"),
        (JOB_SHOP, ([0, -1, 1], [0, 2, 0]), "step 1 of J1 is on machine -1"),
        (JOB_SHOP, ([0, 1, 1], [0, 1, 0]), "step 1 of J1 starts at 1, before"),
        (JOB_SHOP, ([0, 1, 1], [0, 2, 4]), r"step 0 of J2 \(4 to 5\) overlap on M2"),
        (NO_WAIT, ([0, 1, 0, 1], [0, 2, 2, 7]), "J2 waits from 6 to 7 after M1, but no job may"),
        (NO_WAIT, ([0, 1, 0, 1], [0, 2, 2, 5]), "J2 at M2 starts at 5, before"),
        (NO_WAIT, ([0, 1, 0, 1], [0, 2, 1, 5]), "overlap on M1"),
        (NO_WAIT, ([0, 0, 0, 1], [0, 2, 2, 6]), "belongs on machine 1"),
        (BLOCKING, ([0, 1, 0, 1], [0, 3, 2, 6]), "J2 starts on M1 at 2, but J1 blocks it until 3"),
        (BLOCKING, ([0, 1, 0, 1], [0, 7, 2, 6]), "J1 comes before J2 on M1 but after it on M2"),
        (BLOCKING, ([0, 1, 0, 1], [0, 1, 2, 6]), "J1 at M2 starts at 1, before"),
        (BLOCKING, ([0, 0, 0, 1], [0, 2, 2, 6]), "belongs on machine 1"),
        (PASSING, ([0, 1, 0, 1], [0, 5, 0, 5]), "on M1 at 0, but J. blocks it until 5"),
        (FACTORIES, ([0, 0, 2, 2], [0, 2, 0, 4]), "J2 at M1 is in factory 2, but .* 0 to 1"),
        (FACTORIES, ([0, 0, -1, -1], [0, 2, 0, 4]), "is in factory -1"),
        (FACTORIES, ([0, 0, 1, 0], [0, 2, 0, 5]), "J2 at M2 .* began in factory 1 and must stay"),
        (FACTORIES, ([1, 1, 1, 1], [0, 2, 1, 5]), "in factory 1, J1 .* overlap on M1"),
        (FACTORIES, ([0, 0, 0, 0], [0, 7, 2, 6]), "in factory 0, J1 comes before J2 on M1 but"),
        (FACTORIES, ([0, 0, 1, 1], [0, 2, 0, 3]), "J2 at M2 starts at 3, before"),
    ],
)
def test_names_the_broken_rule(instance, arrays, message):
    machines, starts, *trips = map(np.array, arrays)
    with pytest.raises(InvalidSchedule, match=message):
        check(instance, Schedule(machines, starts, None, *trips))


def test_a_schedule_of_factories_that_no_sequence_stands_for_is_written_without_one():
    form = reference.decode_factories(FACTORIES, [[], [1, 0]])
    schedule = verify(FACTORIES, form | {"sequence": [1, 0]}).schedule
    assert schedule_to_dict(FACTORIES, schedule) == {"operations": form["operations"]}
    assert FACTORIES.definition.summary(FACTORIES, schedule) == {"F2": ["J2", "J1"]}
    decoded = verify(FACTORIES, {"sequence": [1, 0]}).schedule
    assert schedule_to_dict(FACTORIES, decoded)["sequence"] == [1, 0]
    assert FACTORIES.definition.summary(FACTORIES, decoded) == {"F1": ["J2"], "F2": ["J1"]}


def test_an_operation_needs_its_factory_unless_there_is_only_one():
    assert verify(make("distributed_flowshop", times=TIMES, factories=1), edited(0)).value == 7
    with pytest.raises(InvalidSchedule, match="has no `factory`"):
        verify(FACTORIES, edited(0))


def test_trips_may_overtake_each_other():
    schedule = Schedule(*map(np.array, ([0, 1, 0, 1], [0, 12, 2, 15])))
    trips = {"transporters": np.array([0, 0]), "departures": np.array([9, 6])}
    assert check(CARRIED, replace(schedule, **trips)) == 16


@pytest.mark.parametrize("problem", ["setup_flowshop", "hybrid_flowshop"])
def test_finds_the_one_order_of_many_tied_operations(problem):
    jobs, rng = 40, np.random.default_rng(3)
    order, setups = rng.permutation(jobs), np.ones((1, jobs, jobs), int)
    setups[0, order[:-1], order[1:]] = 0
    fields = {"times": [[0]] * jobs, **({"machines": [1]} if "hybrid" in problem else {})}
    at_once = Schedule(np.zeros(jobs, int), np.zeros(jobs, int))
    assert check(make(problem, setups=setups, **fields), at_once) == 0
    setups[0, order[20], order[21]] = 1
    with pytest.raises(InvalidSchedule, match="setup of 1"):
        check(make(problem, setups=setups, **fields), at_once)


def test_a_sequence_settles_ties_that_the_search_gives_up_on(monkeypatch):
    monkeypatch.setattr("solvers.problems.ties.MAX_STEPS", 0)
    setups = [[[0, 1, 1], [1, 0, 0], [0, 1, 0]]]
    instance = make("setup_flowshop", times=[[0]] * 3, setups=setups)
    form = reference.decode(instance, [1, 2, 0])
    with pytest.raises(InvalidSchedule, match="give it as `sequence`"):
        verify(instance, form)
    assert verify(instance, form | {"sequence": [1, 2, 0]}).value == 0


def test_sums_that_overflow_do_not_mislead():
    machines = 1100
    instance = make("flowshop", times=np.ones((2, machines), int))
    starts = np.arange(machines) + np.array([[0], [2**52]])
    schedule = Schedule(np.tile(np.arange(machines), 2), starts.ravel())
    assert check(instance, schedule) == 2**52 + machines


def edited(index, **changes):
    operations = reference.decode(FLOW, [0, 1])["operations"]
    operations[index] = {k: v for k, v in (operations[index] | changes).items() if v is not None}
    return {"operations": operations}


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ([0, 1], "must be an object"),
        ({"makespan": 7}, "`operations` or `sequence`"),
        ({"sequence": [1, 2]}, "lacks job 0"),
        ({"sequence": [0, 0]}, "lacks job 1"),
        ({"sequence": [0]}, "so 2, but has 1"),
        ({"sequence": [False, True]}, r"sequence\[0\] must be a whole number, not false"),
        ({"sequence": "01"}, "must be a list"),
        ({"operations": [3]}, r"operations\[0\] must be an object"),
        ({"operations": edited(0)["operations"][:3]}, "lacks step 1 of job 1"),
        (edited(1, step=0), "step 0 of job 0 is listed twice"),
        (edited(1, step=2), "job 0 has no step 2"),
        (edited(1, job=2), "jobs are numbered 0 to 1, not 2"),
        (edited(1, start=None), "has no `start`"),
        (edited(1, start=2.5), "must be a whole number, not 2.5$"),
        (edited(1, start=10**400), "from 0 to 2"),
        (edited(1, end=4), "starts at 2 and takes 3, so it cannot end at 4"),
        (edited(0) | {"transports": [{}]}, "a flowshop has no `transports`"),
    ],
)
def test_refuses_a_malformed_json_form(form, message):
    with pytest.raises(InvalidSchedule, match=message):
        schedule_from_dict(FLOW, form)


def test_the_json_form_may_leave_out_what_follows_from_the_instance():
    assert verify(FLOW, edited(1, end=None, machine=None, start=2.0) | {"makespan": 1}).value == 7
    with pytest.raises(InvalidSchedule, match="needs `transports`"):
        verify(CARRIED, edited(0))
    with pytest.raises(InvalidSchedule, match="has no `machine`"):
        verify(HYBRID, edited(0, machine=None))
    with pytest.raises(InvalidSchedule, match="a job shop needs `operations`"):
        verify(JOB_SHOP, {"sequence": [0, 1]})
