"""Named arrays in any syntax. In the texts below, ` / ` ends a line."""

import json
import random

import pytest

from solvers.errors import InputError
from tests.solvers.files.test_tables import lines

TIMES = [[21, 27], [6, 34], [8, 15]]
SIDEWAYS = [[21, 6, 8], [27, 34, 15]]
SETUP = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
SIZE = "n = 3; m = 2; / "
FLOW = {"problem": "flowshop", "times": TIMES}
SET_UP = {"problem": "setup_flowshop", "times": TIMES, "setups": [SETUP, SETUP]}
JOB_SHOP = {
    "problem": "flexible_jobshop",
    "machines": 2,
    "jobs": [[[[1, 21]], [[0, 27]]], [[[0, 6]], [[1, 34]]], [[[1, 8]], [[0, 15]]]],
}
FILES = [
    (f"{SIZE}p = [| 21, 27 | 6, 34 | 8, 15 |]; % minutes", FLOW),
    (f"{SIZE}p = array2d(1..n, 1..2, [21, 27, / 6, 34, 8, 15]);", FLOW),
    ("JOBS = 1..3; M = 1..2; / p = array2d(M, JOBS, [21, 6, 8, 27, 34, 15]);", FLOW),
    (f"/* a = 1; / */ nbJobs = 3; // three / OpDurations = {SIDEWAYS};", FLOW),
    (f"jobs = [1, 2, 3] / machines = [0, 1] / p = {SIDEWAYS}", FLOW),
    (f"{SIZE}P = [21 27; 6 34; 8 15];", FLOW),
    (f"num_machines = 2 / processing_times = np.array({TIMES})", FLOW),
    ("number of jobs = 3 / processing times = / 21 6 8 / 27 34 15", FLOW),
    (f'Jobs = {{"A", "B", "C"}}; / whatever = {TIMES};', FLOW),
    (json.dumps({"meta": {"numJobs": 3, "seed": 7}, "data": {"pt": TIMES}}), FLOW),
    (f"{SIZE}p = {TIMES}; / setup = {SETUP};", SET_UP),
    (json.dumps({"n": 3, "times": TIMES, "setup_times": [SETUP, SETUP]}), SET_UP),
    (
        f"{SIZE}p = {TIMES}; / machines = [2, 3];",
        FLOW | {"problem": "hybrid_flowshop", "machines": [2, 3], "ready": [0, 0, 0]},
    ),
    (f"mc = [|2, 1 | 1, 2 | 2, 1|]; / dur = {TIMES};", JOB_SHOP),
    (f"{SIZE}routes = [[1, 0, 1], [0, 1, 0]] / times = {SIDEWAYS}", JOB_SHOP),
    ("Ops = [[<1,21>, <0,27>], [<0,6>, <1,34>], [<1,8>, <0,15>]];", JOB_SHOP),
    ("jobs_data = [[(1, 21), (0, 27)], [(0, 6), (1, 34)], [(1, 8), (0, 15)]]", JOB_SHOP),
    (f"{SIZE}data = / 1 21 0 27 / 0 6 1 34 / 1 8 0 15", JOB_SHOP),
    ("times = / Job,M1,M2 / A,21,27 / B,6,34 / C,8,15", FLOW),
]


@pytest.mark.parametrize(("text", "fields"), FILES, ids=range(len(FILES)))
def test_any_syntax_gives_the_same_instance(read, text, fields):
    form = read(lines(text))[0].to_dict()
    assert {key: form[key] for key in form if not key.endswith(("name", "names"))} == fields


def test_what_is_left_out_is_said(read, notes):
    read(lines(f"{SIZE}p = {TIMES}; due = [5, 6, 7]; weights = [1, 2, 3]; horizon = 500;"))
    assert notes[0].endswith("from `due`, weights from `weights`; ignored `horizon` = 500.")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("q = [1, 5, 9]", "does not know what `q` means"),
        ("rank = [[1, 2], [2, 1], [1, 2]]", "does not know what `rank` means"),
        ("release = [0, 5, 9]", "`release` changes the problem"),
        ("factory = 2", "`factory` changes the problem"),
        ("no_wait = true", "`no_wait` changes the problem"),
        ("machines = [1, 2]", "may number the machines"),
        ("station_ids = [[1, 2], [2, 1], [1, 2]]", "does not know what `station_ids` means"),
        ("wait_bounds = [1, 2, 3]", "`wait_bounds` changes the problem"),
        ("kind = 'open shop'", "`kind` changes the problem"),
        ("setup = 5", "`setup` changes the problem"),
        (f"setup = {TIMES}", "`setup` needs a table of 3 by 3 jobs"),
        ("durations = [[1, 2], [3, 4], [5, 6]]", "both `p` and `durations`"),
        ("n_jobs = 4", "both `n` and `n_jobs`"),
        ("stages = 1", "differ"),
        ("order = [[0, 1], [1, 0]]", "differ in shape"),
        (f"order = [[0, 1], [1, 0], [0, 1]]; setup = {SETUP}", "job shop with `setup`"),
        ("q = [1, 2", "line 3 has '\\[', which is never closed"),
        ("p = [[1]]", "line 3 .* already has a value"),
    ],
)
def test_what_may_change_the_problem_is_never_dropped(read, more, message):
    with pytest.raises(InputError, match=message):
        read(lines(f"{SIZE}p = {TIMES}; / {more}"))


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"times": TIMES}, "nothing says whether the rows are jobs.*--layout"),
        ({"n": 2, "m": 2, "times": TIMES[:2]}, "--layout"),
        ({"n": 3, "m": 2, "p": [21, 27, 6, 34, 8, 15]}, "one list.*--layout"),
        ({"n": 4, "times": TIMES}, "3 rows of 2 times, but the file gives 4 jobs"),
        ({"n": 3, "times": [[1, 2], [3], [4, 5]]}, r"times\[1\] needs"),
        ({"n": 3, "times": [[1, 2], [3, 4.5], [4, 5]]}, r"times\[1\]\[1\] must be a whole"),
        ({"n": 3, "times": TIMES, "limits": {"J1": 4}}, "does not know what `limits` means"),
        ({"n": 3, "x": TIMES, "y": TIMES}, "does not know what `x` means"),
        ({"n": 3, "setups": SETUP}, "no name such as `times`"),
        ({"n": 4, "x": [[0, 1, 2], [2, 1, 0], [1, 0, 2], [0, 2, 1]]}, "looks like routes"),
    ],
)
def test_what_is_unclear_or_wrong_is_refused(read, form, message):
    with pytest.raises(InputError, match=message):
        read(json.dumps(form))


def test_a_layout_settles_what_the_sizes_do_not(read):
    for form in {"times": SIDEWAYS}, {"n": 3, "m": 2, "p": [21, 6, 8, 27, 34, 15]}:
        assert read(json.dumps(form), layout="machines")[0].shop.times.tolist() == TIMES


def test_mutated_files_are_read_or_refused_but_never_crash(read):
    rng = random.Random(1)
    pieces = [*'019 \n,;.-#"|=[]()<>{}%e', "..", "array2d(", "[]", "null", "9" * 400, "1e999", "²"]
    for _ in range(500):
        text = list(lines(rng.choice(FILES)[0]))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.choice([0, 1, 1, 3, 12])] = rng.choices(pieces, k=rng.randint(0, 2))
        try:
            found = read("".join(text))
        except InputError as error:
            assert len(str(error)) < 900
        else:
            assert all(each.operations for each in found)
