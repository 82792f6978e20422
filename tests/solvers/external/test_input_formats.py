"""What is written for a program reads back as the same instance."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import shoplab
from shoplab import InputError, Instance
from solvers.external.input_formats import INPUT_FORMATS, input_file

NUMBERS = st.one_of(st.integers(0, 3), st.integers(0, 99), st.integers(0, 10**6))
#: The fields of what each format is made for, and how shoplab is told to read it.
FORMATS = {
    "json": ("flowshop", {}),
    "taillard": ("flowshop", {"format": "taillard"}),
    "pairs": ("flowshop", {"format": "pairs"}),
    "jobs": ("flowshop", {"format": "matrix", "layout": "jobs"}),
    "machines": ("flowshop", {"format": "matrix", "layout": "machines"}),
    "due": ("flowshop", {"format": "due"}),
    "sdst": ("setup_flowshop", {"format": "sdst"}),
    "hfs": ("hybrid_flowshop", {"format": "hfs"}),
    "distributed": ("distributed_flowshop", {"format": "distributed"}),
    "jobshop": ("flexible_jobshop", {"format": "jobshop"}),
    "fjsp": ("flexible_jobshop", {"format": "fjsp"}),
}


def lists(items, count):
    return st.lists(items, min_size=count, max_size=count)


@st.composite
def instances(draw, format):
    problem, jobs, machines = FORMATS[format][0], draw(st.integers(1, 6)), draw(st.integers(1, 5))
    form = {"problem": problem, "times": draw(lists(lists(NUMBERS, machines), jobs))}
    if format == "sdst":
        form["setups"] = draw(lists(lists(lists(NUMBERS, jobs), jobs), machines))
    elif format == "hfs":
        form["machines"] = draw(lists(st.integers(1, 20), machines))
    elif format == "distributed":
        form["factories"] = draw(st.integers(1, 4))
    elif format == "jobshop":
        routes = draw(lists(st.permutations(range(machines)), jobs))
        rows = zip(routes, form.pop("times"), strict=True)
        form["jobs"] = [[[pair] for pair in zip(*row, strict=True)] for row in rows]
    elif format == "fjsp":
        step = st.dictionaries(st.integers(0, machines - 1), NUMBERS, min_size=1)
        steps = st.lists(step.map(lambda choices: list(choices.items())), min_size=1, max_size=4)
        form = {"problem": problem, "jobs": draw(lists(steps, jobs))}
    if "jobs" in form:
        form["machines"] = machines
    objectives = {"due": ["tardiness"]}.get(format, ["makespan", "flow_time"])
    if format in ("json", "pairs", "sdst", "distributed"):
        objectives += ["tardiness", "weighted_tardiness", "weighted_flow_time"]
    form["objective"] = draw(st.sampled_from(objectives))
    form["due"], form["weights"] = draw(lists(NUMBERS, jobs)), draw(lists(st.integers(0, 9), jobs))
    return Instance.from_dict(form)


def test_every_format_is_tested():
    assert {*FORMATS, "original"} == set(INPUT_FORMATS)


@pytest.mark.parametrize("format", FORMATS)
@given(data=st.data())
def test_it_reads_back_as_the_same_instance(format, data):
    instance = data.draw(instances(format))
    name, content = input_file(instance, format)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(content)
        (again,) = shoplab.load_instances(path, objective=instance.objective, **FORMATS[format][1])
    assert again.digest == instance.digest


@pytest.mark.parametrize(
    ("file", "format", "objective"),
    [
        ("vrf/large/VFR100_20_1_Gap.txt", "pairs", None),
        ("tardiness/DD_Ta010.txt", "pairs", "weighted_tardiness"),
        ("distributed/I_2_4_2_1.txt", "distributed", None),
        ("hfs/pan_ruiz_alfaro/pra0061.txt", "hfs", None),
        ("jsp/dmu01.txt", "jobshop", None),
    ],
)
def test_it_has_the_words_of_the_published_files(data, file, format, objective):
    (instance,) = shoplab.load_instances(data / file, objective=objective)
    assert input_file(instance, format)[1].split() == (data / file).read_bytes().split()
    assert input_file(instance, "original") == (Path(file).name, (data / file).read_bytes())


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("jobs", "2 3\n1 2 3\n4 5 6\n"),
        ("machines", "2 3\n1 4\n2 5\n3 6\n"),
        ("pairs", "2 3\n0 1 1 2 2 3\n0 4 1 5 2 6\n"),
        ("taillard", "lower bound :\n2 3 0 0 0\nprocessing times :\n1 4\n2 5\n3 6\n"),
    ],
)
def test_the_layouts_leave_out_the_best_known_value(format, text):
    form = {"problem": "blocking_flowshop", "times": [[1, 2, 3], [4, 5, 6]], "best_known": 77}
    assert input_file(Instance.from_dict(form), format)[1].decode().endswith(text)


@pytest.mark.parametrize(
    ("problem", "objective", "format", "message"),
    [
        ("setup_flowshop", None, "taillard", "no place for `setups`.*choose from: sdst, json."),
        ("flowshop", "tardiness", "jobs", "no place for `due`.*pairs, due, json."),
        ("flowshop", None, "hfs", "needs `machines`"),
        ("transport_flowshop", None, "pairs", "choose from: json."),
        ("flexible_jobshop", None, "jobshop", "with no choice.*fjsp"),
        ("flowshop", None, "original", "no file of its own"),
    ],
)
def test_a_format_that_would_pose_another_problem_is_refused(problem, objective, format, message):
    (made,) = shoplab.generate(problem, jobs=5, machines=3, tardiness_factor=0.5)
    instance = Instance.from_dict(made.to_dict() | {"objective": objective})
    with pytest.raises(InputError, match=message):
        input_file(instance, format)


def test_one_of_several_in_a_file_has_no_original(data):
    (instance,) = shoplab.load_instances(f"{data}/taillard/tai20_5.txt#3")
    with pytest.raises(InputError, match="one of several in a file"):
        input_file(instance, "original")
