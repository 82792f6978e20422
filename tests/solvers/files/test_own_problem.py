"""Reading files under a user's problem, and whose best-known values come out."""

import json

import pytest

from solvers.errors import InputError
from solvers.external.formulating import find_formulation
from solvers.sets.resolve import instances_from_entry

CODE = """
import shoplab

TIMES = {"times": ("job", "machine")}

@shoplab.problem(fields=TIMES | {"idle": ("machine",)}, objective="energy", decimals=2)
def green(data, sequence):
    return 0

@shoplab.problem(fields=TIMES)
def plain(data, sequence):
    return 0

def sizes(path):
    for line in path.read_text().splitlines():
        yield {"size": [int(word) for word in line.split("+")], "best_known": -3}

@shoplab.problem(fields={"size": ("job",)}, reader=sizes)
def packing(data, sequence):
    return 0

def doubled(path):
    return {"size": [2 * int(word) for word in path.read_text().split("+")]}
"""
TIMES = [[5, 3], [4, 2.5], [7, 6]]
GREEN = {"times": TIMES, "idle": [0.5, 2]}
FLOW = {"times": [[5, 3], [4, 2], [7, 6]]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.py").write_text(CODE)
    return folder


@pytest.fixture
def load(folder, notes):
    def load(content, problem=None, objective=None, path="data.txt", **keys):
        if content is not None:
            (folder / path).write_text(content if isinstance(content, str) else json.dumps(content))
        asked = find_formulation(problem and f"mine.py:{problem}", objective, folder)
        entry = {"path": path, **keys}
        return instances_from_entry(entry, base=folder, note=notes.append, formulation=asked)

    return load


def fields(instance):
    return {key: values.tolist() for key, values in instance.extras.items()}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (GREEN, {}),
        ([GREEN | {"problem": "flowshop"}, GREEN | {"problem": "any.py:thing"}], {}),
        (f"{json.dumps(GREEN)}\n{json.dumps({'data': GREEN})}", {}),
        ("times = [|5,3|4,2.5|7,6|]; idle = [0.5, 2];", {}),
        ("n = 3; m = 2; times = [|5,4,7|3,2.5,6|]; idle = [0.5, 2];", {}),
        ("times = [|5,4,7|3,2.5,6|]; idle = [0.5, 2];", {"layout": "machines"}),
        ("nbJobs = 3; Durations = [[5,3],[4,2.5],[7,6]]; idle = [0.5, 2];", {}),
    ],
)
def test_the_declared_fields_are_found(load, content, keys):
    assert {json.dumps(fields(each)) for each in load(content, "green", **keys)} == {
        json.dumps({"times": [[5.0, 3.0], [4.0, 2.5], [7.0, 6.0]], "idle": [0.5, 2.0]})
    }


def test_other_data_is_ignored_and_said(load, notes):
    load(GREEN | {"setups": [[1]], "site": {"a": 1}}, "green")
    assert "mine.py:green with 3 jobs" in notes[0] and notes[0].endswith("`setups`, `site`.")
    assert fields(load("Job,M1,M2,Due\nA,5,3,9\nB,4,2,9\nC,7,6,9", "plain")[0]) == FLOW
    assert notes[-1] == "mine.py:plain does not declare `due`, so that is ignored."


def test_a_missing_field_is_named(load):
    with pytest.raises(InputError, match=r"`idle` is missing.*Did you mean 'idel'"):
        load({"times": TIMES, "idel": [1, 2]}, "green")
    with pytest.raises(InputError, match="ta001: `idle` is missing"):
        load(None, "green", path="ta001")


def test_a_file_cannot_have_code_imported(load, folder):
    (folder / "trap.py").write_text(f"open({str(folder / 'ran')!r}, 'w')\ndef f(data, sequence): 0")
    form = FLOW | {"problem": "trap.py:f", "objective": "trap.py:f", "reader": "trap.py:f"}
    with pytest.raises(InputError, match="Give the problem yourself, with --problem"):
        load(form)
    assert fields(load(form, "plain")[0]) == FLOW
    assert not (folder / "ran").exists()


def test_the_declared_reader_and_what_comes_before_it(load, notes):
    first, second = load("1+2\n3+4+5", "packing")
    assert (second.name, fields(second), first.best_known) == ("data#2", {"size": [3, 4, 5]}, -3)
    assert "by sizes" in notes[0]
    assert fields(load({"size": [7]}, "packing")[0]) == {"size": [7]}
    assert fields(load("size = [8];", "packing", format="table")[0]) == {"size": [8]}
    assert fields(load("1+2", "packing", reader="mine.py:doubled")[0]) == {"size": [2, 4]}
    with pytest.raises(InputError, match=r"data\.txt: .*mine\.py, line \d+\) raised ValueError"):
        load("one", "packing")


@pytest.mark.parametrize(
    ("form", "problem", "objective", "kept"),
    [
        (GREEN, "green", None, True),
        (GREEN | {"objective": "makespan"}, "green", None, False),
        (GREEN | {"problem": "flowshop"}, "green", None, False),
        (FLOW, "plain", None, False),
        (FLOW | {"problem": "code/mine.py:plain"}, "plain", None, True),
        (FLOW | {"problem": "mine.py:green"}, "plain", None, False),
        (FLOW | {"problem": "flowshop"}, None, "makespan", True),
        (FLOW | {"problem": "flowshop"}, None, "flow_time", False),
        (FLOW | {"problem": "flowshop", "objective": "flow_time"}, None, "flow_time", True),
        (FLOW | {"problem": "flowshop", "objective": "flow_time"}, None, "makespan", False),
        (FLOW | {"n": 3, "objective": "flow_time"}, None, None, False),
    ],
)
def test_a_files_best_known_value_is_for_its_own_pair(load, notes, form, problem, objective, kept):
    (instance,) = load(form | {"best_known": 50}, problem, objective)
    assert instance.best_known == (50 if kept else None)
    assert any("`best_known` (" in note for note in notes) is not kept


@pytest.mark.parametrize(
    ("table", "value"),
    [
        ("name,makespan,energy\ndata,20,-1.25", -1.25),
        ("name;best_known\ndata;0,5", 0.5),
        ("data,-4", -4),
        ("name,objective,value\ndata,makespan,20\ndata,energy,0", 0),
    ],
)
def test_an_entrys_values_are_for_the_studys_objective(load, folder, table, value):
    (folder / "best.csv").write_text(table)
    for given in "best.csv", value, {"data": value}:
        assert load(GREEN, "green", best_known=given)[0].best_known == value


def test_a_column_of_makespans_serves_no_other_objective(load, folder):
    (folder / "best.csv").write_text("name,makespan\nta001,15000")
    with pytest.raises(InputError, match="Its makespans are no values of flow_time"):
        load(None, None, "flow_time", path="ta001", best_known="best.csv")
