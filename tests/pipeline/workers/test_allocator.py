from hypothesis import given
from hypothesis import strategies as st

from pipeline.workers.allocator import Allocator, Workload
from pipeline.workers.messages import Reply, Shipper


def tasks(count):
    return [(number, "code", "instance", "{}", "{}", 1) for number in range(count)]


def allocator_with(workers, pending, depth=1):
    allocator = Allocator()
    allocator.workloads += [Workload(depth=depth) for _ in range(workers)]
    allocator.pending += tasks(pending)
    return allocator


def reply(finished=(), seconds=0.0, given_back=()):
    return Reply([(task, b"") for task in finished], seconds, list(given_back), None, None)


def test_few_tasks_are_spread_however_deep_the_queues_may_be():
    assignments = list(allocator_with(workers=8, pending=8, depth=100).assign(0))
    assert [len(assignment.tasks) for assignment in assignments] == [1] * 8


def test_queues_follow_the_measured_time():
    depths = {}
    for seconds in 0.001, 0.1, 60:
        allocator = allocator_with(workers=1, pending=20_000)
        for _ in range(10):
            (assignment,) = allocator.assign(0)
            allocator.settle(
                assignment.workload,
                reply(list(assignment.workload.tasks), seconds * len(assignment.workload.tasks)),
            )
        depths[seconds] = assignment.workload.depth
    assert 700 < depths[0.001] < 900 and 7 <= depths[0.1] <= 9 and depths[60] == 1


def test_an_idle_worker_gets_what_waits_behind_a_long_run():
    allocator = allocator_with(workers=1, pending=10, depth=10)
    (first,) = allocator.assign(0)
    allocator.workloads.append(idle := Workload(depth=10))
    (recall,) = allocator.assign(0)
    assert (recall.workload, recall.keep) == (first.workload, 5)
    allocator.settle(first.workload, reply(given_back=range(5, 10)))
    list(allocator.assign(0))
    assert list(idle.tasks) == [5, 6, 7, 8, 9]


def test_a_suspect_travels_alone():
    allocator = allocator_with(workers=2, pending=20, depth=10)
    allocator.may_crash.add(0)
    list(allocator.assign(0))
    assert sorted(list(workload.tasks) for workload in allocator.workloads) == [
        [0],
        list(range(1, 11)),
    ]


@given(st.randoms(use_true_random=False), st.integers(1, 6), st.integers(0, 200))
def test_each_task_ends_once_whatever_happens_to_workers(random, workers, count):
    allocator, ended, calls = allocator_with(workers, count), [], []
    ended += allocator.withdraw(range(0, count, 17))
    for step in range(5000):
        calls += allocator.assign(step)
        assert all(workload.calls in (1, 2) for workload in allocator.workloads if workload.tasks)
        if not calls:
            break
        workload, _, _, keep = calls.pop(random.randrange(len(calls)))
        held = list(workload.tasks)
        if step < 50 and random.random() < 0.1:
            allocator.may_crash.update(held[:1])
            allocator.remove(workload)
            allocator.workloads.append(Workload())
            calls = [call for call in calls if call.workload is not workload]
            continue
        done = held[: random.randint(1, 30)]
        back = [] if keep is None else held[len(done) + keep :]
        allocator.settle(workload, reply(done, random.choice([0.001, 0.3, 9]), back))
        ended += done
    assert sorted(ended) == list(range(count))


def test_inputs_are_sent_once_and_again_after_they_were_forgotten():
    inputs = {"code": b"c", "one": b"1" * 10, "two": b"2"}
    one, two = ((0, "code", digest, "{}", "{}", 1) for digest in ("one", "two"))
    shipper = Shipper(most_bytes=5)
    assert shipper.parcel([one], inputs) == (False, {"code": b"c", "one": inputs["one"]})
    assert shipper.parcel([one], inputs) == (False, {})
    assert shipper.parcel([two], inputs) == (True, {"code": b"c", "two": b"2"})
