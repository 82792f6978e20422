"""Due dates, weights and factories, from each kind of file that can hold them."""

import pytest

from solvers.errors import InputError
from solvers.objectives.registry import OBJECTIVES
from solvers.problems.formulation import Formulation
from tests.solvers.files.test_cases import load
from tests.solvers.files.test_tables import lines, workbook

TIMES, DUE, WEIGHTS = [[5, 3], [4, 2], [7, 6]], [30, 0, 12], [2, 1, 4]
PAIRS = "3 2 / 0 5 1 3 / 0 4 1 2 / 0 7 1 6"
RELDUE = "Reldue / -1 30 -1 2 / -1 0 -1 1 / -1 12 -1 4"
SETUPS = "SSD / M0 / 0 1 2 / 3 0 4 / 5 6 0 / M1 / 0 1 2 / 3 0 4 / 5 6 0"
SHEET = [["Job", "M1", "M2"], ["A", 5, 3], ["B", 4, 2], ["C", 7, 6]]


def under(objective):
    return {"formulation": Formulation(objective=OBJECTIVES[objective])}


def job_data(instance):
    return {key: values.tolist() for key, values in instance.extras.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Job,M1,M2,Due date,Weight / A,5,3,30,2 / B,4,2,0,1 / C,7,6,12,4 / Total,16,11,,7",
        "Job;w;Release;M1;d_j;M2 / A;2;1;5;30,0;3 / B;1;1;4;0;2 / C;4;2;7;12;6",
        "Job,M1 (h),M2 (h),Due (h),Weights / A,5,3,30,2 / B,4,2,0,1 / C,7,6,12,4",
        "Machine,J1,J2,J3 / Weight,2,1,4 / M1,5,4,7 / M2,3,2,6 / Due,30,0,12",
        "Job,Machine,Time,Due,Weight / A,X,5,30,2 / B,X,4,,1 / C,X,7,12,4 / A,Y,3,30, / "
        "B,Y,2,0,1 / C,Y,6,12,",
        "n = 3; p = [|5,3|4,2|7,6|]; due_dates = [30,0,12]; w = [2,1,4];",
        '{"times": [[5,4,7],[3,2,6]], "dueDate": [30,0,12.0], "job_weights": [2,1,4]}',
        f"{PAIRS} / {RELDUE}",
        f"{PAIRS} / {SETUPS} / {RELDUE}",
    ],
)
def test_both_are_taken_and_said(read, notes, text):
    (instance,) = read(lines(text))
    assert instance.shop.times.tolist() == TIMES
    assert job_data(instance) == {"due": DUE, "weights": WEIGHTS}
    assert "due dates from" in notes[0] and "weights from" in notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "Job,Step,Machine,Time,Due / A,1,X,5,30 / A,2,Y,3,30 / B,1,Y,4,0 / B,2,X,2,0 / C,1,X,7,12",
        "p = [|5,3|4,2|7,6|]; routes = [|1,2|2,1|1,2|]; due = [30,0,12];",
        "Job,a,b,c,e,Due / A,0,5,1,3,30 / B,1,4,0,2,0 / C,0,7,1,6,12",
        "3 2 / 0 5 1 3 / 1 4 0 2 / 0 7 1 6 / Reldue / -1 30 -1 -1 / -1 0 -1 -1 / -1 12 -1 -1",
    ],
)
def test_a_job_shop_has_them_too(read, text):
    (instance,) = read(lines(text))
    assert (instance.problem, job_data(instance)) == ("flexible_jobshop", {"due": DUE})


def test_due_dates_follow_their_jobs_from_a_table_of_routes(read):
    times = [["Job", "O1", "O2"], ["A", 15, 13], ["B", 14, 12], ["C", 17, 16], ["D", 19, 18]]
    routes = [["Job", "O1", "O2", "Due"], ["C", 1, 2, 12], ["A", 2, 1, 30], ["D", 2, 1, 9]]
    (instance,) = read(workbook(Times=times, Routes=[*routes, ["B", 1, 2, 0]]))
    assert job_data(instance) == {"due": [*DUE, 9]}


@pytest.mark.parametrize(
    ("sheet", "found"),
    [
        ([["Job", "Due"], ["C", 12], ["A", 30], ["B", 0]], {"due": DUE}),
        ([["Job", "B", "A", "C"], ["Weight", 1, 2, 4]], {"weights": WEIGHTS}),
        ([["Job", "Due"], ["A", 30], ["B", 0], ["X", 12]], {}),
        ([["Job", "Due"], ["A", 30], ["B", 0], ["C", 12], ["C", 13]], {}),
    ],
)
def test_a_sheet_of_their_own_is_matched_by_the_jobs_names(read, sheet, found):
    (instance,) = read(workbook(**{"Times": SHEET, "Due dates and weights": sheet}))
    assert job_data(instance) == found


@pytest.mark.parametrize(
    ("heading", "cells", "reason"),
    [
        ("Due", "2024-05-01 2024-05-02 2024-05-03", "calendar dates"),
        ("Due", "45413 45414 45420", "calendar dates"),
        ("Due", "20240501 20240502 20240503", "calendar dates"),
        ("Due", "30 7.5 12", "'7.5' is not a whole number"),
        ("Due", "30 1.250 12", "'1.250' is not a whole number"),
        ("Due", "30 -4 12", "'-4' is not a whole number"),
        ("Due", "30  12", "job 2 has no value"),
        ("Due (days)", "3 1 2", "it is in days"),
        ("Due day", "3 1 2", "it is in days"),
        ("Weight (kg)", "3 1 2", "it is a mass"),
        ("Priority", "3 1 2", "it may be a rank"),
        ("Due,Deadline", "30,40 9,9 12,12", "given twice"),
        ("Release date", "3 1 2", "ignored column 'Release date'."),
        ("Date", "3 1 2", "ignored column 'Date'."),
        ("Delivery time", "3 1 2", "ignored column 'Delivery time'."),
    ],
)
def test_a_doubtful_column_is_ignored_with_the_reason(read, notes, heading, cells, reason):
    rows = [
        f"{job},{a},{b},{cell}"
        for (job, a, b), cell in zip(SHEET[1:], cells.split(" "), strict=True)
    ]
    (instance,) = read("\n".join([f"Job,M1,M2,{heading}", *rows]))
    assert (instance.shop.times.tolist(), job_data(instance)) == (TIMES, {})
    assert reason in notes[0] and " from column" not in notes[0]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("n = 3; p = [|5,3|4,2|7,6|]; due = [30, 12];", "2 entries for 3 jobs"),
        ('{"n": 3, "p": [[5,3],[4,2],[7,6]], "due": [30, null, 12]}', "job 2 has no value"),
        ("Job,Machine,Time,Due / A,X,5,9 / A,Y,3,20 / B,X,4,9 / B,Y,2,9", "'A' has several values"),
        (f"{PAIRS} / Reldue / -1 30 -1 2 / -1 -1 -1 1 / -1 12 -1 4", "job 2 has no value"),
    ],
)
def test_tardiness_is_refused_with_the_reason(read, text, reason):
    assert "due" not in read(lines(text))[0].extras
    with pytest.raises(InputError, match=f"no due dates.*had to ignore .*{reason}"):
        read(lines(text), **under("tardiness"))


def test_weights_that_cannot_be_used_are_not_taken_as_1(read):
    table = lines("Job,Saw,Drill,Due,Weight / a,5,3,6,0.5 / b,2,6,8,1.5 / c,4,4,9,3")
    assert job_data(read(table, **under("tardiness"))[0]) == {"due": [6, 8, 9]}
    with pytest.raises(
        InputError, match=r"no weights that weighted_tardiness can use.*'0.5' is not"
    ):
        read(table, **under("weighted_tardiness"))


def test_missing_weights_are_said_once(read, notes):
    read(lines(f"{PAIRS} / {PAIRS}"), **under("weighted_flow_time"))
    read(lines(f"{PAIRS} / {RELDUE}"), **under("weighted_flow_time"))
    read(lines(PAIRS), **under("flow_time"))
    assert [note for note in notes if "no weights" in note] == [
        "plant#1 and 1 more have no weights, so weighted_flow_time takes each job's as 1."
    ]


def test_a_row_of_due_dates_above_the_times(read):
    assert job_data(read(lines("3 / 2 / 30 0 12 / 5 3 / 4 2 / 7 6"))[0]) == {"due": DUE}
    assert job_data(read(lines("2 / 2 / 30 12 / 5 3 / 4 2"))[0]) == {"due": [30, 12]}
    assert read(lines("2 / 2 / 3 2 / 5 3 / 4 2"))[0].problem == "hybrid_flowshop"
    small = lines("3 / 2 / 1 2 3 / 5 3 / 4 2 / 7 6")
    with pytest.raises(InputError, match="If those are due dates, give --format due"):
        read(small)
    assert job_data(read(small, format="due")[0]) == {"due": [1, 2, 3]}


def test_factories(read):
    form = load("factories.txt").to_dict()
    assert (form["factories"], form["times"][4]) == (2, [29, 39, 11])
    named = "n = 3; nbFactories = 2; p = [|5,3|4,2|7,6|];"
    form = read(named)[0].to_dict()
    assert (form["problem"], form["factories"], form["times"]) == ("distributed_flowshop", 2, TIMES)
    with pytest.raises(InputError, match="`nbFactories` and `setups`, a problem that"):
        read(f"{named} setups = [|0,1,2|3,0,4|5,6,0|];")
    with pytest.raises(InputError, match="factories need all jobs to visit the machines in one"):
        read(lines("3 2 / 2 / 0 5 1 3 / 1 4 0 2 / 0 7 1 6"))
