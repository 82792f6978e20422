"""Small made-up files in the shapes that public repositories have, with their optimal makespans."""

import itertools
import json
from pathlib import Path

import pytest

from solvers.errors import InputError, InvalidSchedule, suggest
from solvers.sets.resolve import instances_from_entry
from solvers.verify import verify

CASES = Path(__file__).parent / "cases"


def load(path, note=print, **keys):
    (instance,) = instances_from_entry({"path": path, **keys}, base=CASES, note=note)
    return instance


def flow_shop_optimum(form):
    def makespan(order):
        ends = [0] * len(form["times"][0])
        for before, job in zip((None, *order), order, strict=False):
            for machine, time in enumerate(form["times"][job]):
                has_setup = "setups" in form and before is not None
                free = ends[machine] + (form["setups"][machine][before][job] if has_setup else 0)
                ends[machine] = max(free, ends[machine - 1] if machine else 0) + time
        return ends[-1]

    return min(map(makespan, itertools.permutations(range(len(form["times"])))))


def job_shop_optimum(form):
    """By enumerating the active schedules, as Giffler and Thompson do."""

    def best(steps, ready, free):
        waiting = [(job, *each[0][0]) for job, each in enumerate(steps) if each]
        if not waiting:
            return max(ready)
        starts = {job: max(ready[job], free.get(machine, 0)) for job, machine, _ in waiting}
        soonest, chosen = min((starts[job] + time, machine) for job, machine, time in waiting)
        return min(
            best(
                [*steps[:job], steps[job][1:], *steps[job + 1 :]],
                [*ready[:job], starts[job] + time, *ready[job + 1 :]],
                free | {machine: starts[job] + time},
            )
            for job, machine, time in waiting
            if machine == chosen and starts[job] < soonest
        )

    return best(form["jobs"], [0] * len(form["jobs"]), {})


def optimum(instance):
    form = instance.to_dict()
    return job_shop_optimum(form) if "jobs" in form else flow_shop_optimum(form)


@pytest.mark.parametrize(
    ("path", "keys", "problem", "makespan"),
    [
        ("tabs_date_last.tsv", {}, "flowshop", 167),
        ("tabs_text_last.tsv", {}, "flowshop", 167),
        ("steps_by_machine.csv", {}, "flexible_jobshop", 127),
        ("steps_index.csv", {}, "flexible_jobshop", 127),
        ("times_then_routes.csv", {"format": "jobshop"}, "flexible_jobshop", 127),
        ("routes_then_times.txt", {}, "flexible_jobshop", 127),
        ("pairs_under_header.txt", {}, "flexible_jobshop", 63),
        ("zero_skips_flow.csv", {}, "flowshop", 29),
        ("model_data.dzn", {}, "flowshop", 167),
        ("model_data.dat", {}, "flowshop", 167),
        ("named_blocks_setups.txt", {}, "setup_flowshop", 126),
        ("foreign_keys.json", {}, "flowshop", 137),
        ("foreign_jobshop.json", {}, "flexible_jobshop", 63),
        ("names_with_remark.txt#alpha", {}, "flowshop", 67),
    ],
)
def test_the_optimum(path, keys, problem, makespan):
    instance = load(path, **keys)
    assert (instance.problem, optimum(instance)) == (problem, makespan)


@pytest.mark.parametrize(
    ("path", "keys", "message"),
    [
        ("times_then_routes.csv", {"layout": "jobs"}, "last 5 rows look like routes"),
        ("jobshop_setups.fjs", {}, "4 by 4. shoplab does not solve job shops with setups.$"),
        ("route_in_one_cell.csv", {}, "layout is unknown.*`reader: file.py:function`"),
        ("id_due_times_blocks.txt", {}, "layout is unknown.*`reader: file.py:function`"),
    ],
)
def test_a_refusal_has_the_true_cause(path, keys, message):
    with pytest.raises(InputError, match=message):
        load(path, **keys)


def test_only_a_time_of_zero_gets_its_remark(notes):
    load("zero_skips_flow.csv", notes.append)
    load("tabs_date_last.tsv", notes.append)
    assert ["0 still takes its turn" in note for note in notes] == [True, False]


def test_a_name_before_a_remark_picks_but_does_not_rename():
    """A stored run's id holds its instance's name."""
    found = instances_from_entry("names_with_remark.txt", base=CASES)
    assert [each.name for each in found] == ["names_with_remark#1", "names_with_remark#2"]
    beta = load("names_with_remark.txt#Beta")
    assert (beta.name, beta.digest) == ("beta", found[1].digest)


@pytest.mark.parametrize("table", ["exponent", "no_header", "ub"])
def test_tables_of_best_known_values(table):
    assert load("north.json", best_known=f"bounds_{table}.csv").best_known == 142


def test_a_job_shops_schedule_needs_no_machines():
    schedule = json.loads((CASES / "no_machine_schedule.json").read_text())
    assert verify(load("no_machine_instance.txt"), schedule).value == 8


def test_a_machine_is_needed_just_where_there_is_a_choice(read):
    steps = [{"job": 0, "step": 0, "start": 0}, {"job": 0, "step": 1, "start": 3, "machine": 1}]
    for form in (
        {"problem": "hybrid_flowshop", "times": [[3, 4]], "machines": [1, 2]},
        {"problem": "flexible_jobshop", "machines": 2, "jobs": [[[[1, 3]], [[0, 9], [1, 4]]]]},
    ):
        (instance,) = read(json.dumps(form))
        assert verify(instance, {"operations": steps}).value == 7
        with pytest.raises(InvalidSchedule, match=r"operations\[1\] has no `machine`"):
            verify(instance, {"operations": [steps[0], {"job": 0, "step": 1, "start": 3}]})


def test_a_sequence_from_one_is_told_so():
    with pytest.raises(InvalidSchedule, match="it counts from 1"):
        verify(load("north.json"), json.loads((CASES / "sequence_from_1.json").read_text()))
    with pytest.raises(InvalidSchedule, match=r"lacks job 0$"):
        verify(load("north.json"), {"sequence": [1, 1, 2, 3]})


def test_suggestions_ignore_case():
    assert suggest("NEH", ["ig", "neh"]) == "Did you mean 'neh'?"
    assert suggest("vfr10_5", ["VFR10_5_1", "ta001"]) == "Did you mean 'VFR10_5_1'?"
