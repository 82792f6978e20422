"""Study files as people type them: each gives the intended plan or a message naming the cause."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.durations import parse_duration
from pipeline.study.document import parse_document
from pipeline.study.files import ready_studies
from pipeline.study.loading import load_plan
from pipeline.study.spec import read_spec
from solvers.engine.budget import Budget
from solvers.errors import InputError

PLAIN = "instances: [ta001]\nvariants:\n  a: {solver: aca}\n"
TINY = {"problem": "flowshop", "times": [[1, 2], [3, 4], [5, 6]]}


@pytest.fixture
def plan(tmp_path):
    def load(text, encoding="utf-8", **options):
        path = tmp_path / "study.yaml"
        path.write_bytes(text.encode(encoding))
        return load_plan(path, **options)

    return load


def test_a_program_that_is_not_told_its_counted_limit_is_named_before_any_run(capsys):
    words = ["true", "{instance}"]
    variants = {"told": {"command": [*words, "{evaluations}"]}, "untold": {"command": words}}
    load_plan(
        {"name": "s", "instances": "ta001", "budget": {"evaluations": 5}, "variants": variants}
    )
    (warning,) = capsys.readouterr().err.splitlines()
    assert "the command of untold has no {evaluations}" in warning


def test_defaults(plan):
    made = plan(PLAIN)
    assert (made.spec.name, made.spec.seeds.numbers, made.variants[0].budget) == (
        "study",
        [1],
        None,
    )


@pytest.mark.parametrize("name", ["no", "null", "007", "1.10", "1e3", "2024-01-02", "12:30", "~"])
def test_names_stay_as_typed(plan, name):
    made = plan(f"name: {name}\ninstances: ta001\nvariants:\n  {name}: neh\n")
    assert (made.spec.name, made.variants[0].name) == (name, name)


@pytest.mark.parametrize(
    ("typed", "budget"),
    [
        ("{seconds: 10s}", Budget(seconds=10)),
        ("{seconds: 2m}", Budget(seconds=120)),
        ("{seconds: 1h 30min}", Budget(seconds=5400)),
        ("{seconds: 250ms}", Budget(seconds=0.25)),
        ("2m", Budget(seconds=120)),
        ("{ms_per_operation: 5ms}", Budget(ms_per_operation=5)),
        ("{evaluations: 1e6, iterations: 1_000}", Budget(evaluations=10**6, iterations=1000)),
        ("{iterations: 010}", Budget(iterations=10)),
    ],
)
def test_budgets(plan, typed, budget):
    assert plan(f"budget: {typed}\n{PLAIN}").variants[0].budget == budget


def test_an_exponent_needs_no_point(plan):
    made = plan("instances: ta001\nvariants: {a: {solver: aca, params: {rho: 1e-6}}}")
    assert made.variants[0].params["rho"] == 0.000001


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(plan, encoding, newline):
    assert plan(f"name: étude\n{PLAIN}".replace("\n", newline), encoding).spec.name == "étude"


def test_tabs_alone_indent(plan):
    made = plan("seeds:\t2\t# two\ninstances:\n\t- ta001\nvariants:\n\ta:\n\t\tsolver: neh\n")
    assert (made.spec.seeds.numbers, made.variants[0].solver.name) == ([1, 2], "neh")


@pytest.mark.parametrize("path", ["plant/a.json", r"plant\a.json", r"'.\plant\a.json'", "~/plant"])
def test_paths(plan, tmp_path, monkeypatch, path):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "plant").mkdir()
    (tmp_path / "plant" / "a.json").write_text(json.dumps(TINY))
    made = plan(f"instances:\n  - {path}\nvariants: {{a: neh}}")
    assert made.instances[0].shop.times.tolist() == TINY["times"]


def test_anchors_and_merges(plan):
    made = plan(
        "instances: ta001\nvariants:\n  a: &a {solver: aca, params: {rho: 0.5}}\n"
        "  b: {<<: *a, params: {rho: 0.25}}"
    )
    assert [(v.solver.name, v.params["rho"]) for v in made.variants] == [
        ("aca", 0.5),
        ("aca", 0.25),
    ]


def test_a_command_keeps_its_words():
    document = parse_document("variants: {a: {command: [x, 1.50, no, {seed}, 007]}}", "s")
    assert document.data["variants"]["a"]["command"] == ["x", "1.50", "no", "{seed}", "007"]


def test_a_grid_gives_each_combination(plan):
    made = plan(
        "instances: ta001\nvariants: {a: {solver: aca, grid: {ants: [2, 3], rho: [.5, 1]}}}"
    )
    assert [(v.name, v.params["ants"], v.params["rho"]) for v in made.variants] == [
        ("a[ants=2,rho=0.5]", 2, 0.5),
        ("a[ants=2,rho=1.0]", 2, 1.0),
        ("a[ants=3,rho=0.5]", 3, 0.5),
        ("a[ants=3,rho=1.0]", 3, 1.0),
    ]


def test_an_instance_counts_once_and_names_are_distinct(plan, tmp_path):
    for folder, last in ("x", 6), ("y", 7), ("z", 6):
        (tmp_path / folder).mkdir()
        data = TINY | {"times": [[1, 2], [3, 4], [5, last]]}
        (tmp_path / folder / "a.json").write_text(json.dumps(data))
    made = plan("instances: [x, y, z, ta001, ta001..ta002]\nvariants: {a: neh}")
    assert [each.name for each in made.instances] == ["a", "a (2)", "ta001", "ta002"]


def test_a_subset(plan):
    made = plan("instances: taillard\nseeds: 9\nvariants: {a: neh}", seeds=2, only=["ta0[12]1"])
    assert ([each.name for each in made.instances], made.spec.seeds.numbers) == (
        ["ta011", "ta021"],
        [1, 2],
    )


TUNED = "instances: ta001..ta003\nvariants:\n  t: {solver: aca, tune: {instances: %s}}\n"


def test_a_tuned_variant_gets_its_default_twin(plan):
    alone, beside = plan(TUNED % "ta004"), plan(TUNED % "ta004" + "  plain: aca")
    assert [variant.name for variant in alone.variants] == ["t", "t-default"]
    assert [variant.name for variant in beside.variants] == ["t", "plain"]
    assert beside.variants[0].tuning.default_variant == "plain"


def test_tuning_on_test_instances_is_refused_by_content(plan, tmp_path):
    copy = load_plan({"name": "x", "instances": "ta002", "variants": {"a": "neh"}}).instances[0]
    (tmp_path / "copy.json").write_text(json.dumps(copy.to_dict() | {"name": "other"}))
    with pytest.raises(InputError, match=r"other has the same data as ta002.*allow_overlap"):
        plan(TUNED % "copy.json")
    assert plan(TUNED % "copy.json, allow_overlap: yes").variants[0].tuning.overlap == ["other"]


NUMBERS = """\
seeds: <3>
instances:
  - {generate: flowshop, jobs: <6>, count: <2>}
  - {path: ta001, best_known: <1300>}
budget: {iterations: <5>, evaluations: <1e3>, seconds: <1.5>, ms_per_operation: <2>}
limits: {retries: <2>, memory_mb: <500>, output_mb: <1>, grace_seconds: <3>}
variants:
  a:
    solver: aca
    params: {ants: <2>}
    tune: {instances: ta002, runs: <50>, parallel: <4>, seed: <7>, wall_time: <60>}
"""


def meaning(made):
    tune = made.spec.variants["a"].tune.model_dump_json()  # part of a tuning's identity
    instances = [(each.digest, each.best_known) for each in made.instances]
    first = made.variants[0]
    return made.spec.seeds.numbers, made.spec.limits, instances, first.budget, first.params, tune


def test_numbers_may_stand_in_quotes(plan):
    bare, quoted = (meaning(plan(re.sub("[<>]", mark, NUMBERS))) for mark in ("", '"'))
    assert bare == quoted
    assert (quoted[0], quoted[3].evaluations) == ([1, 2, 3], 1000)
    assert '"runs":50,"parallel":4' in quoted[-1]
    assert plan(f"{PLAIN}seeds: ['4', 2.0]").spec.seeds.numbers == [4, 2]


@pytest.mark.parametrize("space", ["\u00a0", "\u00a0 ", "\u202f", "\u3000"])
def test_pasted_spaces_are_spaces(plan, space):
    text = re.sub("[<>]", "", NUMBERS).replace("1.5", "1500 ms").replace("\n", " # note\n", 1)
    assert meaning(plan(text.replace(" ", space))) == meaning(plan(text))


@pytest.mark.parametrize("typed", ["a\u00a0b", "a:\u00a0b", "'a:\u00a0b'", ">-\n  a:\u00a0b"])
def test_a_no_break_space_within_text_stays(plan, typed):
    assert plan(f"description: {typed}\n{PLAIN}").spec.description.replace(":", "") == "a\u00a0b"


def test_a_reader_lies_beside_the_study(plan, tmp_path):
    (tmp_path / "a.txt").write_text("anything")
    (tmp_path / "my.py").write_text(f"def read(path):\n    return {TINY}")
    made = plan("instances: [{path: a.txt, reader: my.py:read}]\nvariants: {a: neh}")
    assert made.instances[0].shop.times.tolist() == TINY["times"]


def generators(entries, **settings):
    return [{"generate": "flowshop", "seed": seed, **settings} for seed in range(entries)]


def study(instances, seeds=1, tune=None):
    variant = {"solver": "aca", "tune": tune and {"instances": tune}}
    return {"name": "x", "instances": instances, "seeds": seeds, "variants": {"a": variant}}


@pytest.fixture
def nothing_is_built(monkeypatch):
    def build(*arguments):
        raise RuntimeError("an instance is built")

    monkeypatch.setattr("solvers.problems.generate._instance", build)
    monkeypatch.setattr("solvers.sets.resolve.load_members", build)


LARGE = generators(3, jobs=500, machines=20, count=10_000)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (study(generators(5, count=100_000), seeds=1000), "500,000,000 runs"),
        (study(["vrf-large", "ta001..ta010"], seeds=100_000), "25,000,000 runs"),
        (study(generators(21, jobs=2, count=100_000)), r"\[20\]: .* 2,100,000 instances"),
        (study(LARGE), r"instances\[2\]: .* numbers .* limit is 500,000,000"),
        (study(LARGE[:1], tune=LARGE[1:]), r"tune.instances\[1\]: .* numbers"),
    ],
)
def test_a_study_past_a_limit_is_refused_before_it_is_built(nothing_is_built, given, message):
    with pytest.raises(InputError, match=message):
        load_plan(given)


def test_large_studies_within_the_limits_are_built(nothing_is_built):
    many = generators(5, count=100_000)
    for large, only in (study(many, 2), ()), (study(LARGE[:1] * 3), ()), (study(many, 99), ["*-1"]):
        with pytest.raises(RuntimeError, match="is built"):
            load_plan(large, only=only)


def test_files_count_towards_the_size_as_they_are_read(plan, tmp_path, monkeypatch):
    monkeypatch.setattr("solvers.problems.limits.MAX_TOTAL_INSTANCES", 2)
    for name in "abc":
        (tmp_path / f"{name}.json").write_text(json.dumps(TINY))
    (tmp_path / "d.json").write_text("never read")
    with pytest.raises(InputError, match="total to 3 instances"):
        plan("instances: [ta001, '*.json']\nvariants: {a: neh}")


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
VARIANT = "instances: ta001\nvariants:\n  a: "
MISTAKES = {
    "": "is empty",
    "- a": "needs the keys",
    "variants: {a: neh}": "instances: this key is needed",
    PLAIN + "seed: 3": r"line 4, seed: there is no such key. Did you mean 'seeds'",
    PLAIN + "budget: {second: 3}": r"budget.second: .*Did you mean 'seconds'",
    PLAIN + "budget: 10": "10 of what",
    PLAIN + "budget: {seconds: 10 parsecs}": "not a time",
    PLAIN + "budget: {seconds: -1}": r"budget.seconds: .*greater than 0",
    PLAIN + "budget: {seconds: nan}": "budget.seconds",
    PLAIN + "budget: {iterations: 2.5}": "iterations must be a whole number",
    PLAIN + "budget: {iterations: true}": "iterations must be a whole number",
    PLAIN + "seeds: 0": "how many seeds",
    PLAIN + "seeds: true": "how many seeds",
    PLAIN + "seeds: 1e12": "how many seeds",
    PLAIN + "seeds: [1, 2, 1]": "seed 1 is listed 2 times",
    PLAIN + "  a: neh": "line 4, variants.a: this key is repeated; it is also on line 3",
    PLAIN + "\tb: neh": "line 4: indented with a tab",
    PLAIN + "---\nname: b": "one study",
    "instances: taillard\nseeds: 1000000\nvariants: {a: neh}": "120,000,000 runs",
    "instances: [*.csv]": "in quotes",
    r'instances: ["C:\data\a.txt"]': "single quotes",
    r'instances: ["plant\new.txt"]': "single quotes",
    "instances: [ta001, ta999]\nvariants: {a: neh}": r"instances\[1\]: .*ta999",
    VARIANT + "{solver: acaa}": "variants.a.solver: .*Did you mean 'aca'",
    VARIANT + "NEH": "Did you mean 'neh'",
    VARIANT + "{solver: aca, tune: {instances: ta002, runs: 'true'}}": "tune.runs: .*integer",
    VARIANT + "{solver: bpso}": "bpso does not solve ta001.*These do: aca",
    VARIANT + "{params: {}}": "either `solver` or `command`",
    VARIANT + "{command: ./mine 1}": "no shell",
    VARIANT + "{solver: aca, params: {rh0: 1}}": (
        "variants.a.params: aca has no parameter 'rh0'. Did you mean 'rho'"
    ),
    VARIANT + "{solver: aca, params: {rho: 7}}": "variants.a.params: rho must be",
    VARIANT + "{solver: aca, params: {rho: [.1, .2]}}": "under `grid`",
    VARIANT + "{solver: aca, grid: {ants: [1, 0]}}": "variants.a.grid: ants must be",
    VARIANT + "{solver: aca, grid: {ants: [1, 1.0]}}": r"2 variants would be called 'a\[ants=1\]'",
    VARIANT + "{solver: aca, tune: {instances: ta002, run: 5}}": "tune.run: .*Did you mean 'runs'",
    VARIANT + "{solver: aca, tune: {instances: ta002, space: {rh0: [1]}}}": "Did you mean 'rho'",
    "a: " + "[" * 5000: "nested more than",
    "a: &a [*a]": "nested more than",
    "a: &a {<<: *a}": "<<",
    BOMB: "more than 200,000 values",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_mistakes_are_named(plan, text, message):
    with pytest.raises(InputError, match=r"(?s)study\.yaml.*" + message):
        plan(text)


@given(st.data())
def test_a_mutated_file_is_read_or_refused(data):
    text = ready_studies()["quickstart"].read_text()
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(text)))
        piece = data.draw(st.sampled_from([*"[]{}:,-#&*!|>'\"\t\n %?\0é", "", "1e999", "null"]))
        text = text[:at] + piece + text[at + data.draw(st.integers(0, 12)) :]
    try:
        assert read_spec(parse_document(text, "mutated"), name="x").variants
    except InputError as error:
        assert str(error).startswith("mutated")


@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59))
def test_durations_add_up(hours, minutes, seconds):
    assert parse_duration(f"{hours}h{minutes}m{seconds}s") == 3600 * hours + 60 * minutes + seconds


@pytest.mark.parametrize("name", ready_studies())
def test_every_ready_study_is_valid(name, request):
    if "bpso" in ready_studies()[name].read_text():
        request.getfixturevalue("data")
    made = load_plan(name)
    assert made.spec.name == name
    assert made.spec.description
