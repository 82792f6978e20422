"""All variants of one instance and seed run on one CPU model."""

from collections import defaultdict
from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from pipeline.workers.allocator import Allocator, Workload
from pipeline.workers.pairing import PATIENCE
from tests.pipeline.workers.test_allocator import reply


def study(variants, seeds):
    runs = product(range(seeds), range(variants))
    return [(n, str(variant), "ta001", "{}", "{}", seed) for n, (seed, variant) in enumerate(runs)]


def allocator_for(models, tasks, model=""):
    allocator = Allocator()
    allocator.workloads += [Workload(cpu_model=each) for each in models]
    allocator.add(tasks, {task[0]: model for task in tasks})
    return allocator


def given_out(allocator, now=0):
    return [(each.workload.cpu_model, *each.tasks) for each in allocator.assign(now)]


@given(st.randoms(use_true_random=False), st.text("ABC", min_size=1, max_size=6), st.integers(1, 9))
def test_each_run_is_made_once_and_on_the_model_of_its_rivals(random, models, variants):
    tasks = study(variants, 12)
    allocator, unsent, calls = allocator_for(models, []), tasks.copy(), []
    ended, used = [], defaultdict(set)
    for step in range(5000):
        room = allocator.capacity - (len(tasks) - len(unsent) - len(ended))
        sent, unsent = unsent[: max(room, 0)], unsent[max(room, 0) :]
        allocator.add(sent, {task[0]: "" for task in sent})
        calls += allocator.assign(step / 100)
        if not calls:
            break
        workload, _, _, keep = calls.pop(random.randrange(len(calls)))
        if step < 50 and random.random() < 0.1:  # it dies, and is replaced
            allocator.remove(workload)
            allocator.workloads.append(Workload(cpu_model=workload.cpu_model))
            calls = [call for call in calls if call.workload is not workload]
            continue
        held = list(workload.tasks)
        done = held[: random.randint(1, 3)]
        back = [] if keep is None else held[len(done) + keep :]
        allocator.settle(workload, reply(done, random.choice([0.001, 9]), back))
        ended += done
        for number in done:
            used[tasks[number][-1]].add(workload.cpu_model)
    assert sorted(ended) == list(range(len(tasks)))
    assert [len(each) for each in used.values()] == [1] * 12


def test_a_worker_passes_over_the_runs_of_another_model_and_more_are_asked_for():
    tasks = study(variants=9, seeds=2)
    allocator = allocator_for("AB", tasks)
    assert sorted(given_out(allocator)) == [("A", tasks[0]), ("B", tasks[9])]
    assert allocator.capacity == 2 * 2 + 8
    assert allocator.withdraw([1, 10]) == [10, 1]


def test_runs_without_the_rule_go_anywhere():
    allocator = allocator_for("AB", [])
    allocator.add(study(variants=2, seeds=1), {})
    assert sorted(model for model, _ in given_out(allocator)) == ["A", "B"]


def test_runs_are_not_called_back_for_a_worker_that_may_not_take_them():
    allocator = allocator_for("A", study(variants=9, seeds=1))
    allocator.workloads[0].depth = 9
    given_out(allocator)
    allocator.workloads.append(Workload(cpu_model="B"))
    assert not given_out(allocator)
    allocator.workloads.append(Workload(cpu_model="A"))
    assert [each.keep for each in allocator.assign(0)] == [3]


def test_runs_wait_for_the_model_of_their_stored_rivals_but_not_for_ever():
    tasks = study(variants=2, seeds=1)
    allocator = allocator_for("BC", tasks, model="A")
    assert not given_out(allocator, 0) + given_out(allocator, 1) + given_out(allocator, PATIENCE)
    assert given_out(allocator, PATIENCE + 2) == [("B", tasks[0])]  # and C gets none of that seed
    assert allocator.pairing.given_up == {"A"}

    allocator.workloads.append(Workload(cpu_model="A"))
    allocator.add([late := (9, "0", "ta002", "{}", "{}", 1)], {9: "A"})
    assert given_out(allocator, PATIENCE + 3) == [("A", late)]
