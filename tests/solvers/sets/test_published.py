"""Published values belong to numbers, problem and objective together, and agree with the code."""

import json

import pytest

from solvers.errors import InputError
from solvers.external.formulating import find_formulation
from solvers.problems.instance import Instance
from solvers.sets import published
from solvers.sets.listing import describe_bounds, describe_set, describe_sets
from solvers.sets.members import SETS, select
from solvers.sets.published import Pair, content_key, records
from solvers.sets.resolve import instances_from_entry
from solvers.sets.stored import stored_record
from solvers.sets.taillard import taillard_instance
from solvers.verify import verify
from tests.solvers.sets.test_sets import rows_of

FOLDERS = {
    "flow_time": Pair("flowshop", "flow_time"),
    "tardiness": Pair("flowshop", "tardiness"),
    "no_wait": Pair("no_wait_flowshop"),
    "blocking": Pair("blocking_flowshop"),
    "distributed": Pair("distributed_flowshop"),
}


@pytest.fixture
def load(tmp_path, notes):
    def load(path, problem=None, objective=None, **keys):
        asked = find_formulation(problem, objective, tmp_path)
        entry = {"path": path, **keys}
        return instances_from_entry(entry, base=tmp_path, note=notes.append, formulation=asked)

    return load


@pytest.mark.parametrize(
    ("problem", "objective", "value"),
    [
        (None, None, 1278),
        (None, "flow_time", 14033),
        ("no_wait_flowshop", None, 1486),
        ("blocking_flowshop", "makespan", 1374),
        ("blocking_flowshop", "flow_time", None),
        (None, "weighted_flow_time", None),
        (None, "mine.py:makespan", None),
    ],
)
def test_a_name_and_a_copy_get_their_pairs_value(load, tmp_path, notes, problem, objective, value):
    (tmp_path / "mine.py").write_text("def makespan(data, completions):\n    return 0")
    rows = (" ".join(map(str, row)) for row in taillard_instance(1).shop.times)
    (tmp_path / "copy.txt").write_text("\n".join(["20 5", *rows]))
    for path in "copy.txt", "ta001":
        assert load(path, problem, objective)[0].best_known == value
    assert f"read as a {problem or 'flowshop'} of" in notes[0]
    words = (objective or "makespan").replace("_", " ")
    assert (f"with its best-known {words}" in notes[0]) is (value is not None)


def test_the_note_claims_no_published_value_that_the_entry_replaces(load, data, notes):
    load(data / "taillard/tai20_5.txt", best_known={"ta002": 1400})
    assert "; 9 with a published best-known makespan" in notes[-1]


def test_factories_are_part_of_the_numbers(load, tmp_path):
    form = taillard_instance(1).to_dict() | {"problem": "distributed_flowshop"}
    (tmp_path / "a.json").write_text(json.dumps([form | {"factories": n} for n in (2, 8)]))
    (named,) = load("ta001_2")
    assert [each.best_known for each in (named, *load("a.json"))] == [746, 746, None]
    assert named.factors == {"factories": 2}
    with pytest.raises(InputError, match=r"Add `factories`.*distributed-large .* ta001_2"):
        load("ta001", "distributed_flowshop")


def test_a_tardiness_instance_has_its_factors_and_no_makespan(load, data, notes):
    (instance,) = load("vrm001", objective="tardiness")
    assert instance.factors == {"tardiness_factor": 0.2, "due_range": 0.2}
    assert (instance.best_known, instance.extras["due"][0]) == (1871, 2142)
    assert load("vrm001")[0].best_known is None
    assert notes == ["vrm001 has best-known values for the objective tardiness, not makespan."]


def test_a_checksum_stands_in_for_unknown_numbers_under_every_pair(load, data, monkeypatch):
    monkeypatch.setattr(published, "by_content", lambda _: {})
    vrf, vrm = data / "vrf/small/VFR10_5_1_Gap.txt", data / "tardiness/vrm001.txt"
    no_wait = {row["name"]: int(row["upper_bound"]) for row in rows_of(data / "no_wait/bounds.csv")}
    assert load(vrf, "no_wait_flowshop")[0].best_known == no_wait["VFR10_5_1"]
    assert [load(vrf, None, each)[0].best_known for each in (None, "flow_time")] == [695, None]
    assert [load(vrm, None, each)[0].best_known for each in (None, "tardiness")] == [None, 1871]


@pytest.mark.parametrize("folder", [*FOLDERS, "hfs"])
def test_the_tables_have_the_sources_values(data, folder):
    known = records(FOLDERS.get(folder, Pair("hybrid_flowshop")))
    for row in rows_of(data / folder / "bounds.csv"):
        if record := known.get(row["name"].replace("Ta", "ta")):
            assert record[3:5] == (int(row["lower_bound"]), int(row["upper_bound"]))
        else:
            assert folder == "hfs" and not row["name"].startswith("pra")


def value_of(instance: Instance, sequence: list[int]) -> float:
    """A distributed solution has -1 between factories, and each of those is a flow shop."""
    if -1 not in sequence:
        return verify(instance, {"sequence": sequence}).value
    operations, factory, free = [], 0, [0] * instance.machines
    for job in sequence:
        if job == -1:
            factory, free = factory + 1, [0] * instance.machines
            continue
        end = 0
        for step, time in enumerate(instance.shop.times[job].tolist()):
            start = max(end, free[step])
            operations.append({"job": job, "step": step, "factory": factory, "start": start})
            end = free[step] = start + time
    return verify(instance, {"operations": operations}).value


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS)
def test_published_solutions_have_their_values_and_respect_the_bounds(load, data, folder):
    pair, checked = FOLDERS[folder], 0
    for row in rows_of(data / folder / "solutions.csv"):
        (member,) = select(row["name"])
        if member.sha256 and not (data / SETS[member.set].place.format(member.name)).exists():
            continue
        (instance,) = load(row["name"], *pair)
        value = value_of(instance, list(map(int, row["sequence"].split())))
        assert instance.lower_bound <= instance.best_known <= value == int(row["value"]), member
        checked += 1
    print(folder, checked)
    assert checked


@pytest.mark.slow
@pytest.mark.parametrize("pair", published.pairs())
def test_each_hash_and_bound_fits_its_instance(load, data, pair):
    checked = 0
    for record in published.by_content(pair).values():
        if select(record.name):
            (instance,) = load(record.name, *pair)
            assert content_key(instance) == record.content
            assert record.upper is None or instance.lower_bound <= record.upper, record.name
            checked += 1
    assert checked


def test_a_stored_instance_has_the_record_of_its_pair(load):
    def upper(instance, name, objective):
        size = instance.jobs, instance.machines
        found = stored_record(
            instance.digest, name, instance.problem, objective, size, lambda _: instance
        )
        return found and found.upper

    assert upper(load("ta001", None, "flow_time")[0], "mine", "flow_time") == 14033
    other = Instance.from_dict({"problem": "flowshop", "times": [[1] * 5] * 10})
    assert upper(other, "small/VFR10_5_2_Gap", "makespan") == 698  # no hash of it is known
    assert upper(other, "VFR10_5_1", "makespan") is None


def test_the_listing_shows_what_has_bounds():
    assert [each.name for each in describe_sets(objective="flow_time")] == ["taillard"]
    assert describe_set("taillard", "no_wait_flowshop")[0] == ("ta001", 20, 5, 1486, 1486)
    assert describe_set("taillard", None, "tardiness")[0] == ("ta001", 20, 5, None, None)
    assert describe_set("vallada-tardiness")[0].upper == 1871
    assert "--objective flow_time" in describe_bounds("taillard")
    with pytest.raises(InputError, match="no set has published bounds"):
        describe_sets("transport_flowshop")
