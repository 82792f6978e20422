from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from pipeline.report.gantt import save_gantt
from solvers.engine.schedule import Schedule
from solvers.errors import InputError
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from tests.solvers import reference
from tests.solvers.shorthand import schedule_from_dict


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


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_problem_is_drawn_with_its_own_labels(tmp_path, problem):
    instance = reference.random_instance(problem, 1, 3, 2, 5, 20)
    instance = replace(instance, job_names=("_a", "$b$", "<c>"), machine_names=("Säge", "$x^"))
    save_gantt(instance, scheduled(instance), tmp_path / "chart.svg", "$title")
    shown = texts(tmp_path / "chart.svg")
    assert {"_a", "$b$", "<c>", "$title"} <= set(shown)
    assert any(text.startswith("Säge") for text in shown)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_edge_cases_are_laid_out(problem):
    for instance in reference.edge_cases(problem):
        layout = instance.definition.lay_out(instance, scheduled(instance))
        assert len(layout.operations) == instance.operations
        assert layout.height < 1000, instance.name


def test_500_jobs_on_20_machines_stay_small(tmp_path):
    instance = Instance.from_dict({"problem": "flowshop", "times": [[5] * 20] * 500})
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
