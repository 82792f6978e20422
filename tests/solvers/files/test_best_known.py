"""Best-known makespans: published ones by content, and users' own."""

import json

import pytest

from solvers.errors import InputError
from solvers.sets.resolve import instances_from_entry
from solvers.sets.taillard import taillard_instance

TA001 = taillard_instance(1).shop.times


def text(size, table):
    return "\n".join([size, *(" ".join(map(str, row)) for row in table)])


def test_content_counts_and_the_file_name_does_not(read, notes):
    assert read(text("20 5", TA001), "ta002.txt")[0].best_known == 1278
    assert "a published benchmark" in notes[0]
    assert read(text("a title", TA001.T), layout="machines")[0].best_known == 1278
    changed = TA001.copy()
    changed[7, 3] += 1
    assert read(text("20 5", changed), "ta001")[0].best_known is None


def test_the_same_times_in_another_problem_have_no_value(read):
    form = {"problem": "hybrid_flowshop", "times": TA001.tolist(), "machines": [1] * 5}
    assert read(json.dumps(form))[0].best_known is None


def test_a_benchmark_is_not_read_sideways(read):
    with pytest.raises(InputError, match="read sideways, it is the benchmark ta001"):
        read(text("5 20", TA001.T))
    assert read(text("5 20", TA001.T), format="matrix", layout="machines")[0].best_known == 1278


def test_a_value_in_the_json_form_comes_first(read):
    form = {"problem": "flowshop", "times": TA001.tolist(), "best_known": 1300}
    assert read(json.dumps(form))[0].best_known == 1300


@pytest.fixture
def values(tmp_path, notes):
    """The values of ta001 and ta002, given as they are or as a file's content."""

    def values(given, content=None):
        if content is not None:
            (tmp_path / given).write_text(content, encoding="utf-8")
        entry = {"path": "ta001..ta002", "best_known": given}
        found = instances_from_entry(entry, base=tmp_path, note=notes.append)
        return [each.best_known for each in found]

    return values


@pytest.mark.parametrize(
    "content",
    [
        "ta001 1300\nother 5",
        "name,best_known\nta001,1300\nta002,",
        "\ufeffInstance;LB;UB\r\nta001;1232;1300,0\r\n;;\r\n",
        '# mine\n"name"\t"makespan"\n"ta001"\t1300.0',
        "My best values, May\n\nname,best known\nta001 ,1300",
        "TA001.txt,20,5,1300\nother,1,1,?",
        "name;ub\nTa001;1,300E+03",
    ],
)
def test_a_users_table_replaces_only_what_it_names(values, notes, content):
    assert values("mine.csv", content) == values({"ta001": "1300"}) == [1300, 1359]
    assert "no value for 1 of the instances, such as ta002" in notes[0]


@pytest.mark.parametrize(
    ("given", "content", "message"),
    [
        (1300, None, "cannot serve 2 instances"),
        ({"ta01": 1300}, None, "Did you mean 'ta001'"),
        ({"ta001": 12}, None, "no schedule of ta001 has a makespan below"),
        ({"ta001": 1300.5}, None, "whole number"),
        ("absent.csv", None, "cannot read"),
        ("b.csv", "name,lb\nta001,1232", "needs the columns"),
        ("b.csv", "", "needs the columns"),
        ("b.csv", "other,1300", "no row for ta001"),
        ("b.csv", "name,ub\nta001,1,300", "line 2 has 3 cells"),
        ("b.csv", "name;ub\nta001;1.300", "line 2: '1.300' is not a whole number"),
        ("b.csv", "name,ub\nta001,1.28E+03", "lost its last digits"),
        ("b.csv", "ta001,1300,1232", "which number is the makespan"),
        ("b.csv", "ta001,1300\nta001,1301", "already has the value 1300"),
    ],
)
def test_a_doubtful_value_is_refused(values, given, content, message):
    with pytest.raises(InputError, match=message):
        values(given, content)
