from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from solvers.drawing.due_dates import deliveries_of
from solvers.drawing.gantt import save_gantt
from solvers.engine.schedule import Schedule
from solvers.errors import InputError
from solvers.external.formulating import find_problem
from solvers.problems.instance import Instance, instance_from
from solvers.problems.registry import PROBLEMS
from tests.solvers import reference
from tests.solvers.shorthand import schedule_from_dict, schedule_to_dict


def scheduled(instance):
    """By the plain-Python reference, so that nothing is compiled."""
    if instance.problem == "flexible_jobshop":
        order = np.repeat(range(instance.jobs), np.diff(instance.shop.first_operation)).tolist()
        form = reference.decode_job_shop(instance, order, instance.shop.times.argmax(1).tolist())
    else:
        form = reference.decode(instance, list(range(instance.jobs)))
    return schedule_from_dict(instance, form)


def texts(path):
    return [each.text for each in ElementTree.parse(path).findall(".//{*}text")]


def times(spans):
    return [(span.job, span.start, span.end) for span in spans]


def test_setups_end_where_their_operation_starts():
    setups = [[[0, 2], [9, 0]], [[0, 4], [9, 0]]]
    data = {"problem": "setup_flowshop", "times": [[3, 5], [1, 2]], "setups": setups}
    instance = Instance.from_dict(data)
    layout = instance.definition.lay_out(instance, scheduled(instance))
    assert times(layout.setups) == [(1, 3, 5), (1, 8, 12)]
    assert times(layout.waits) == [(1, 6, 12)]


def test_trips_returns_and_the_waits_for_them():
    fleet = {"transport": [[4], [2]], "return_times": [3], "transporters": [1]}
    data = {"problem": "transport_flowshop", "times": [[1, 9], [1, 1]], **fleet}
    instance = Instance.from_dict(data)
    layout = instance.definition.lay_out(instance, scheduled(instance))
    assert [name for _, name in layout.labels] == ["M1", "transporter 1", "M2"]
    assert times(layout.trips) == [(0, 1, 5), (1, 8, 10)]
    assert times(layout.returns) == [(0, 5, 8), (1, 10, 13)]
    assert times(layout.waits) == [(1, 2, 8), (1, 10, 14)]
    assert [wait.lane for wait in layout.waits] == [layout.trips[1].lane, layout.operations[3].lane]


def test_a_blocked_job_stays_on_the_machine_that_it_has_finished_with(tmp_path):
    instance = Instance.from_dict({"problem": "blocking_flowshop", "times": [[1, 9], [2, 1]]})
    layout = instance.definition.lay_out(instance, scheduled(instance))
    assert (times(layout.blocked), layout.waits) == ([(1, 3, 10)], [])
    assert layout.blocked[0].lane == layout.operations[2].lane
    save_gantt(instance, scheduled(instance), tmp_path / "chart.svg", "")
    assert "machine blocked" in texts(tmp_path / "chart.svg")


def test_lanes_are_grouped_by_factory():
    data = {"problem": "distributed_flowshop", "times": [[1, 9], [2, 1]], "factories": 10**9}
    instance = Instance.from_dict(data)
    layout = instance.definition.lay_out(instance, scheduled(instance))
    assert [name for _, name in layout.labels] == ["F1 M1", "F1 M2", "F2 M1", "F2 M2"]
    assert ([span.lane.top for span in layout.operations], layout.rules) == ([0, 1, 2, 3], [2])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_late_jobs_are_those_that_end_after_their_due_date(problem):
    plain = reference.random_instance(problem, 1, 3, 2, 5, 20)
    schedule = scheduled(plain)
    ends = {each["job"]: each["end"] for each in schedule_to_dict(plain, schedule)["operations"]}
    instance = Instance.from_dict(plain.to_dict() | {"due": [ends[0], ends[1] - 1, 2**53 - 1]})
    layout = instance.definition.lay_out(instance, schedule)
    found = {each.last.job: (each.last.end, each.late) for each in deliveries_of(instance, layout)}
    assert found == {job: (end, job == 1) for job, end in ends.items()}
    assert deliveries_of(plain, layout) == []


OWN = """
import shoplab

def steps(data, sequence):
    return [(2, 4, 0, 3), (0, 1, 3, 4), (2, 1, 4, 9)]

@shoplab.problem(fields={"due": ("job",)}, schedule=steps)
def cost(data, sequence):
    return 0
"""


def test_a_users_problem_is_drawn_with_its_due_dates(tmp_path):
    """Its operations are in any order and number, and its due dates need not be whole."""
    (tmp_path / "own.py").write_text(OWN)
    problem = find_problem("own.py:cost", tmp_path)
    instance = instance_from({"due": [1e9, 5, -0.5]}, problem)
    schedule = problem.decode(instance, np.arange(3))
    save_gantt(instance, schedule, tmp_path / "chart.svg", "")
    assert {"M2", "M5", "late: 1 of 2", "makespan 9"} <= set(texts(tmp_path / "chart.svg"))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_problem_is_drawn_with_its_own_labels(tmp_path, problem):
    instance = reference.random_instance(problem, 1, 3, 2, 5, 20, due=[0, 999, 0])
    instance = replace(instance, job_names=("_a", "$b$", "<c>"), machine_names=("Säge", "$x^"))
    save_gantt(instance, scheduled(instance), tmp_path / "chart.svg", "$title")
    shown = texts(tmp_path / "chart.svg")
    assert {"_a", "$b$", "<c>", "$title", "late: 2 of 3"} <= set(shown)
    assert any(text.count("Säge") for text in shown)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_edge_cases_are_laid_out(problem):
    for instance in reference.edge_cases(problem):
        layout = instance.definition.lay_out(instance, scheduled(instance))
        assert len(layout.operations) == instance.operations
        assert layout.height < 1000, instance.name


def test_500_jobs_on_20_machines_stay_small(tmp_path):
    data = {"problem": "flowshop", "times": [[5] * 20] * 500, "due": [1000] * 500}
    instance = Instance.from_dict(data)
    job, machine = np.indices((500, 20)).reshape(2, -1)
    save_gantt(instance, Schedule(machine, 5 * (job + machine)), tmp_path / "chart.svg", "")
    assert "makespan 2595" in texts(tmp_path / "chart.svg")
    assert (tmp_path / "chart.svg").stat().st_size < 1_500_000


def test_formats_and_the_users_own_settings(tmp_path):
    instance = Instance.from_dict({"problem": "flowshop", "times": [[0]]})
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(dict.items(matplotlib.rcParams))
        for name, start in ("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"):
            save_gantt(instance, scheduled(instance), tmp_path / name, "50% #")
            assert (tmp_path / name).read_bytes().startswith(start)
        assert dict(dict.items(matplotlib.rcParams)) == before
    for name in "a.jpg", "missing/a.svg":
        with pytest.raises(InputError, match=name):
            save_gantt(instance, scheduled(instance), tmp_path / name, "")
