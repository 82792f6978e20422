"""The C baseline reports true values, or no comparison with it would mean anything."""

from itertools import permutations

import pytest

import shoplab
from benchmarks import baseline
from solvers.api import one_instance

DUE = {"tardiness_factor": 0.6}
CASES = [
    ("makespan", "makespan", {}),
    ("flow_time", "flow_time", {}),
    ("tardiness", "tardiness", DUE),
    ("tardiness", "weighted_tardiness", DUE | {"weights": "1..9"}),
    ("no_wait", "makespan", {}),
    ("blocking", "makespan", {}),
    ("distributed", "makespan", {"factories": 4}),
]


@pytest.fixture(scope="module")
def built(program, tmp_path_factory):
    return baseline.build(tmp_path_factory.mktemp("baseline"), program("cc"))


def _instance(case, objective, settings, jobs, machines):
    [made] = shoplab.generate(baseline.CASES[case][0], jobs=jobs, machines=machines, **settings)
    return one_instance(made, objective=objective)


def _schedule(instance, sequences):
    if len(sequences) == 1:
        return {"sequence": sequences[0]}
    operations = []
    for factory, sequence in enumerate(sequences):
        free = [0] * instance.machines
        for job in sequence:
            end = 0
            for step, time in enumerate(instance.shop.times[job].tolist()):
                start = max(end, free[step])
                end = free[step] = start + time
                operations.append({"job": job, "step": step, "factory": factory, "start": start})
    return {"operations": operations}


@pytest.mark.parametrize(("jobs", "machines"), [(1, 3), (3, 1), (30, 6)])
@pytest.mark.parametrize(("case", "objective", "settings"), CASES)
def test_the_printed_value_is_that_of_the_printed_schedule(
    built, case, objective, settings, jobs, machines
):
    instance = _instance(case, objective, settings, jobs, machines)
    outcome = baseline.run(built, case, instance, 0.01)
    assert shoplab.verify(instance, _schedule(instance, outcome.sequences)) == outcome.value


@pytest.mark.parametrize(("case", "objective", "settings"), CASES[:-1])
def test_the_start_and_its_local_search_solve_three_jobs(built, case, objective, settings):
    instance = _instance(case, objective, settings, 3, 5)
    values = (shoplab.verify(instance, {"sequence": each}) for each in permutations(range(3)))
    assert baseline.run(built, case, instance, 0).value == min(values)
