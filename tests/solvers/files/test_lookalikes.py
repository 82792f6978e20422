"""Routes, setups and orders of steps never pass for processing times, however they are laid out."""

import itertools

import numpy as np
import pytest

from solvers.errors import InputError
from tests.solvers.files.test_cases import optimum
from tests.solvers.files.test_tables import lines, workbook

TIMES = np.array([[21, 27, 38], [6, 34, 20], [8, 15, 12], [28, 35, 20], [29, 39, 11]])
ROUTES = np.array([[1, 0, 2], [2, 1, 0], [0, 2, 1], [1, 2, 0], [2, 0, 1]])
STEPS = [[[pair] for pair in job] for job in np.dstack([ROUTES, TIMES]).tolist()]
SETUPS = (np.arange(25).reshape(5, 5) % 7 + 1) * (1 - np.eye(5, dtype=int))


def labelled(numbers, across="O{}", turned=False, corner="Job"):
    header = [corner, *(across.format(n + 1) for n in range(len(numbers[0])))]
    table = [header, *([f"J{n + 1}", *row] for n, row in enumerate(np.array(numbers).tolist()))]
    return list(zip(*table, strict=True)) if turned else table


def text(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


@pytest.mark.parametrize("across", ["O{}", "Step {}", "{}"])
@pytest.mark.parametrize(
    ("first", "turned", "order"), list(itertools.product([0, 1], [0, 1], [1, -1]))
)
def test_tables_of_times_and_routes_are_a_job_shop(read, across, first, turned, order):
    tables = [labelled(each, across, turned) for each in (TIMES, ROUTES + first)][::order]
    (instance,) = read(workbook(A=tables[0], B=tables[1]))
    assert instance.to_dict()["jobs"] == STEPS
    if not turned and across != "{}":
        assert read(text(tables[0] + tables[1]))[0].digest == instance.digest


def test_routes_go_with_their_jobs_by_name(read):
    header, *routes = labelled(ROUTES + 1)
    sheets = {"Processing Time": labelled(TIMES), "Machines Sequence": [header, *routes[::-1]]}
    (instance,) = read(workbook(**sheets))
    assert (instance.name, optimum(instance)) == ("plant", 127)


def test_under_the_names_of_machines_the_user_says_what_routes_mean(read):
    raw = workbook(A=labelled(TIMES, "M{}"), B=labelled(ROUTES + 1, "M{}"))
    with pytest.raises(InputError, match=r"sheet 'B' looks like routes.*--format jobshop"):
        read(raw)
    assert read(raw, format="jobshop")[0].to_dict()["jobs"] == STEPS
    assert [each.problem for each in read(raw, format="matrix")] == ["flowshop"] * 2
    assert read(raw, pick="#A")[0].shop.times.tolist() == TIMES.tolist()


@pytest.mark.parametrize("join", ["below", "beside", "in turn"])
@pytest.mark.parametrize(
    ("first", "turned", "order"), list(itertools.product([0, 1], [0, 1], [1, -1]))
)
def test_one_table_that_is_half_routes(read, join, first, turned, order):
    parts = [TIMES, ROUTES + first][::order]
    table = np.vstack(parts) if join == "below" else np.hstack(parts)
    table = table.reshape(-1, 3) if join == "in turn" else table
    content, layout = (text(table.T), "machines") if turned else (text(table), "jobs")
    for given in "jobs", "machines", None:
        with pytest.raises(InputError, match="look like routes"):
            read(content, layout=given)
    assert read(content, layout=layout, format="jobshop")[0].to_dict()["jobs"] == STEPS
    assert read(content, layout=layout, format="bare")[0].shop.times.tolist() == table.tolist()


WORDS = [[f"M{machine + 1}" for machine in route] for route in ROUTES]
PLAIN = labelled(TIMES, "M{}")
ROUTED = {
    "alone": text(labelled(ROUTES)),
    "alone, with a size": "5 3\n" + text(ROUTES, " "),
    "each with a size": "".join("5 3\n" + text(each, " ") for each in (TIMES, ROUTES)),
    "sideways under a size": "5 3\n" + text([*TIMES.T, *ROUTES.T], " "),
    "beside, under one header": text(labelled(np.hstack([TIMES, ROUTES]), "M{}")),
    "a third sheet": workbook(A=labelled(TIMES), B=labelled(ROUTES), C=labelled(TIMES + 1)),
    "with returns": workbook(A=labelled(TIMES), B=labelled(np.maximum(ROUTES, 1))),
    "two by two": workbook(A=labelled(TIMES[:2, :2]), B=labelled([[1, 2], [2, 1]])),
    "names in a sheet": workbook(A=PLAIN, B=labelled(WORDS)),
    "names sideways": workbook(A=PLAIN, B=labelled(WORDS, turned=True)),
    "names in one cell": workbook(A=PLAIN, B=labelled([["-".join(each)] for each in WORDS])),
    "names in a column": "Job,Cut,Drill,Ablauf\nA,5,6,Cut > Drill\nB,7,8,Drill > Cut\n",
    "names in columns": "Job,T1,T2,First,Then\nA,5,6,Hall,Yard\nB,7,8,Yard,Hall\n",
    "names below": "Job T1 T2\nGear 5 6\nPin 7 8\nGear Hall Yard\nPin Yard Hall\n",
    "a list of lists": str([*TIMES.tolist(), *ROUTES.tolist()]),
}


@pytest.mark.parametrize("content", ROUTED.values(), ids=ROUTED)
def test_other_routes_are_named(read, content):
    with pytest.raises(InputError, match="route"):
        read(content)


BY_MACHINE = labelled(TIMES, "M{}", turned=True, corner=None)
SET_UP = {
    "same labels": workbook(A=BY_MACHINE, B=labelled(SETUPS + 1, "J{}", corner=None)),
    "first sheet": workbook(B=labelled(SETUPS, "J{}", corner=None), A=BY_MACHINE),
    "no labels": workbook(A=TIMES.T.tolist(), B=SETUPS.tolist()),
    "a full diagonal": workbook(A=TIMES.T.tolist(), B=(SETUPS + 10).tolist()),
    "for each machine": workbook(A=TIMES.T.tolist(), B=np.vstack([SETUPS] * 3).tolist()),
    "below": text([*TIMES.T, *SETUPS]),
    "above": text([*SETUPS, *TIMES.T]),
    "beside": text(np.hstack([TIMES, SETUPS])),
    "alone": text(SETUPS + 9999 * np.eye(5, dtype=int)),
    "alone, with a size": "5 5\n" + text(SETUPS, " "),
}


@pytest.mark.parametrize("content", SET_UP.values(), ids=SET_UP)
def test_setups_are_named(read, content):
    with pytest.raises(InputError, match="setups"):
        read(content, layout="machines")


def test_small_flow_shops_are_read_or_can_be_insisted_on(read):
    for times in [[1, 2], [2, 1]], [[1, 2, 3], [3, 1, 2]], [[5, 3], [4, 6], [1, 2], [2, 1]]:
        assert read(text(labelled(times, "M{}")))[0].shop.times.tolist() == times
    for times in (ROUTES + 1).tolist(), SETUPS.tolist():
        content = text(labelled(times, "M{}"))
        with pytest.raises(InputError, match="--format matrix"):
            read(content)
        assert read(content, format="matrix")[0].shop.times.tolist() == times
    square = labelled(SETUPS + 10, "M{}")
    assert len(read(workbook(A=PLAIN, B=square))) == 2


def operations(heading, step, routes=ROUTES):
    """A row for each operation, sorted by machine, so that the rows alone show a flow shop."""
    rows = [
        (f"M{routes[job][at] + 1}", f"J{job + 1}", step(job, at), TIMES[job, at])
        for job, at in itertools.product(range(5), range(3))
    ]
    return text([("Machine", "Job", heading, "Time"), *sorted(rows)])


@pytest.mark.parametrize("heading", ["Folge", "Order", "k"])
@pytest.mark.parametrize(
    "step",
    [
        lambda job, at: at,
        lambda job, at: at + 1,
        lambda job, at: f"{10 * at + 10:04}",
        lambda job, at: f"Op{at + 1}",
        lambda job, at: 3 * job + at,
    ],
)
def test_a_column_that_numbers_the_steps_orders_them(read, heading, step):
    form = read(operations(heading, step))[0].to_dict()
    assert dict(zip(form["job_names"], form["jobs"], strict=True)) == {
        f"J{job + 1}": steps for job, steps in enumerate(STEPS)
    }


@pytest.mark.parametrize(
    "content",
    [
        operations("Folge", lambda job, at: (10, 20, 45)[at]),
        operations("Folge", lambda job, at: "ABC"[at]),
        operations("Step", lambda job, at: ("first", "second", "third")[at]),
        operations("Priority", lambda job, at: at + 1),
        operations("Folge", lambda job, at: at + 1, [[1, 0, 2]] * 5),
        lines("Job,Step,Anlage,Time / A,1,Saw,5 / A,2,Mill,6 / B,1,Mill,7 / B,2,Saw,8"),
        lines("Job,Machine,k,Time / A,M1,1,5 / A,M2,2,6 / B,M1,2,7 / B,M2,1,8"),
        operations("Folge", lambda job, at: at + 1 if job or at else ""),
    ],
    ids=range(8),
)
def test_a_column_that_may_give_routes_is_asked_about(read, content):
    with pytest.raises(InputError, match="may give each job's route"):
        read(content)
    assert read(content, format="matrix")[0].problem == "flowshop"


@pytest.mark.parametrize(
    "value",
    [
        lambda job, at: int(7 * TIMES[job, at] % 31),
        lambda job, at: ("Saw", "Drill", "Paint")[ROUTES[job, at]],
        lambda job, at: (50, 35, 40)[ROUTES[job, at]],
        lambda job, at: ROUTES[job, at] + 1,
        lambda job, at: 100 + job,
    ],
)
def test_other_columns_leave_a_flow_shop_alone(read, value):
    assert read(operations("Energy", value))[0].problem == "flowshop"
