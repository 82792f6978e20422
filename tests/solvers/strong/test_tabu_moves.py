"""The graph's timings and the moves' estimates, against longest paths in plain Python."""

from functools import cache
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
import pytest

from solvers.engine.budget import Budget
from solvers.engine.shop import NEVER
from solvers.problems.instance import Instance
from solvers.strong.tabu import moves
from solvers.strong.tabu.graph import graph_of, link, move
from tests.solvers import reference
from tests.solvers.algorithms.running import solve


class Plain:
    """A schedule as a list of operations for each machine. Refuses one that has a cycle."""

    def __init__(self, instance, queues):
        data = instance.to_dict()
        if instance.problem == "flexible_jobshop":
            jobs = [[dict(step) for step in job] for job in data["jobs"]]
        else:
            machines = np.split(np.arange(sum(data["machines"])), np.cumsum(data["machines"])[:-1])
            jobs = [list(map(dict.fromkeys, machines, times)) for times in data["times"]]
        self.instance, self.queues = instance, queues
        self.times = [step for job in jobs for step in job]
        self.job = [job for job, steps in enumerate(jobs) for _ in steps]
        self.ready = data.get("ready") or [0] * len(jobs)
        self.machine = {each: m for m, queue in enumerate(queues) for each in queue}
        operations = range(len(self.job))
        arcs = [(a, b) for a, b in pairwise(operations) if self.job[a] == self.job[b]]
        arcs += [arc for queue in queues for arc in pairwise(queue)]
        self.before = {b: [a for a, other in arcs if other == b] for b in operations}
        self.after = {a: [b for other, b in arcs if other == a] for a in operations}
        TopologicalSorter(self.before).prepare()
        self.end, self.tail = cache(self.end), cache(self.tail)
        self.makespan = max(map(self.end, operations))

    def time(self, operation):
        return self.times[operation][self.machine[operation]]

    def end(self, operation):
        ends = map(self.end, self.before[operation])
        return max([self.ready[self.job[operation]], *ends]) + self.time(operation)

    def tail(self, operation):
        return max(map(self.tail, self.after[operation]), default=0) + self.time(operation)

    def arrival(self, operation):
        first = self.job.index(self.job[operation]) == operation
        return self.ready[self.job[operation]] if first else self.end(operation - 1)

    def onward(self, operation):
        last = self.job[operation] not in self.job[operation + 1 :]
        return 0 if last else self.tail(operation + 1)

    def moved(self, operation, machine, place):
        queues = [[each for each in queue if each != operation] for queue in self.queues]
        queues[machine].insert(place, operation)
        return queues

    def estimate(self, operation, machine, place):
        """The longest path through what the move shifts, if all other heads and tails stay."""
        queue, own = self.moved(operation, machine, place)[machine], self.machine[operation]
        was = self.queues[own].index(operation)
        low, high = sorted((place, was)) if machine == own else (place, place)
        free, longest = self.end(queue[low - 1]) if low else 0, 0
        for each in queue[low : high + 1]:
            free = max(free, self.arrival(each)) + self.times[each][machine]
            longest = max(longest, free + self.onward(each))
        longest = max(longest, free + sum(map(self.tail, queue[high + 1 : high + 2])))
        if machine == own:
            return longest
        earlier, later = self.queues[own][:was][-1:], self.queues[own][was + 1 :][:1]
        return max(longest, sum(map(self.end, earlier)) + sum(map(self.tail, later)))


def job_shop(jobs, machines):
    return Instance.from_dict({"problem": "flexible_jobshop", "machines": machines, "jobs": jobs})


def classic_shop(jobs, machines, stages, longest, seed=1):
    """Each job visits the machines of each stage in turn, in a random order."""
    rng, groups = np.random.default_rng(seed), np.split(np.arange(machines), stages)
    routes = [np.concatenate(list(map(rng.permutation, groups))).tolist() for _ in range(jobs)]
    steps = [[[[m, int(rng.integers(longest)) + 1]] for m in route] for route in routes]
    return job_shop(steps, machines)


def walk(instance, steps, thorough=False):
    """Yields the graph, its plain twin, and the move about to be made with its estimate."""
    graph, rng = graph_of(instance.shop, instance.features), np.random.default_rng(1)
    memory, count = moves.memory_for(graph, thorough), instance.operations
    graph.order[:] = np.arange(count)
    graph.option[:] = rng.integers(graph.first_option[:-1], graph.first_option[1:])
    rings = graph.option_ring[graph.option] - count
    queues = [np.flatnonzero(rings == m).tolist() for m in range(len(graph.before) - count)]
    makespan, plain = link(graph), Plain(instance, queues)
    for _ in range(steps):
        assert makespan == plain.makespan
        moves.choose_move(graph, memory, makespan, int(rng.integers(2**32)))
        if memory.choice[moves.ESTIMATE] == NEVER:
            return
        cells = [moves.OPERATION, moves.OPTION, moves.LEADER, moves.ESTIMATE]
        operation, option, leader, estimate = memory.choice[cells].tolist()
        machine = int(graph.option_ring[option]) - count
        others = [each for each in plain.queues[machine] if each != operation]
        chosen = operation, machine, others.index(leader) + 1 if leader < count else 0
        yield graph, plain, chosen, estimate
        makespan = move(graph, operation, option, leader, memory.path)
        plain = Plain(instance, plain.moved(*chosen))


def instances(high, low=0):
    for seed in range(12):
        yield reference.random_instance("flexible_jobshop", seed, 7, 4, low, high)
        plain = {"setups": None, "max_wait": None, "counts": [2, 1 + seed % 3, 2]}
        yield reference.random_instance("hybrid_flowshop", seed, 6, 3, low, high, **plain)


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize("high", [1, 3, 99])
def test_moves_close_no_cycle_and_keep_timings_and_estimates_right(high, thorough):
    kinds = set()
    for instance in instances(high):
        operations = range(instance.operations)
        for graph, plain, (operation, machine, place), estimate in walk(instance, 25, thorough):
            assert graph.end[operations].tolist() == list(map(plain.end, operations))
            assert graph.tail[operations].tolist() == list(map(plain.tail, operations))
            assert graph.rank[graph.order].tolist() == list(operations)
            assert all(graph.rank[a] < graph.rank[b] for a in operations for b in plain.after[a])
            path = plain.end(operation) + plain.tail(operation) - plain.time(operation)
            assert path == plain.makespan
            assert estimate == plain.estimate(operation, machine, place)
            queue = plain.queues[machine]
            kinds.add(np.sign(place - queue.index(operation)) if operation in queue else "across")
    assert kinds == {-1, 1, "across"}


def test_no_safe_change_of_machine_has_a_better_estimate_than_the_chosen_move():
    """Times this varied leave one critical path. Safe is what heads and tails alone can prove."""
    compared = 0
    for instance in instances(high=10**9, low=1):
        for _, plain, _, estimate in walk(instance, 25):
            least = NEVER
            for operation, times in enumerate(plain.times):
                if plain.end(operation) + plain.tail(operation) < plain.makespan + plain.time(
                    operation
                ):
                    continue
                for machine in set(times) - {plain.machine[operation]}:
                    queue = plain.queues[machine]
                    early = sum(plain.end(each) <= plain.arrival(operation) for each in queue)
                    urgent = sum(plain.tail(each) > plain.onward(operation) for each in queue)
                    for place in range(early, max(early, urgent) + 1):
                        least = min(least, plain.estimate(operation, machine, place))
            assert estimate <= least
            compared += least < NEVER
    assert compared > 300


def test_a_tabu_move_is_chosen_only_if_it_promises_a_record_or_all_are_tabu():
    instance = reference.random_instance("flexible_jobshop", 1, 7, 4, 1, 10**9)
    graph, plain, _, estimate = next(walk(instance, 1))
    memory = moves.memory_for(graph)

    def chosen(record):
        memory.choice[moves.RECORD] = record
        moves.choose_move(graph, memory, plain.makespan, 1)
        assert memory.choice[moves.ESTIMATES]
        return memory.choice[moves.ESTIMATE]

    memory.tabu[:] = 1
    assert chosen(record=estimate + 1) == estimate
    assert estimate < chosen(record=estimate) < NEVER
    memory.choice[moves.NOW] = 1
    assert chosen(record=estimate) == estimate


def test_no_move_to_an_end_of_a_block_has_a_better_estimate_than_the_chosen_move():
    """Times this varied leave one critical path. Safe is as Balas and Vazacopoulos define it."""
    compared = 0
    for seed in range(6):
        for _, plain, _, estimate in walk(classic_shop(8, 4, 2, 10**6, seed), 25):
            for machine, queue in enumerate(plain.queues):
                for block in blocks(plain, queue):
                    first, last = block[0], block[-1]
                    for each in block:
                        later = each != last and plain.onward(each) <= plain.tail(last)
                        if later and plain.end(last) < plain.makespan:
                            assert estimate <= plain.estimate(each, machine, queue.index(last))
                            compared += 1
                        earlier = each != first and plain.arrival(each) <= plain.end(first)
                        if earlier and plain.tail(first) < plain.makespan:
                            assert estimate <= plain.estimate(each, machine, queue.index(first))
                            compared += 1
    assert compared > 300


def blocks(plain, queue):
    """The runs of critical operations that follow each other without a gap."""
    found = []
    for each in queue:
        start = plain.end(each) - plain.time(each)
        if start + plain.tail(each) == plain.makespan:
            if not found or plain.end(found[-1][-1]) != start:
                found.append([])
            found[-1].append(each)
    return found


@pytest.mark.parametrize(("total", "bits"), [(2**31 - 1, 32), (2**31, 64), (2**53 - 1, 64)])
def test_a_path_through_all_operations_fits_the_width_of_the_times(total, bits):
    """Job 0 and then job 1, which begins on the machine where the other ends."""
    part = total // 4
    jobs = [[[[0, part]], [[1, part]]], [[[1, part]], [[0, total - 3 * part]]]]
    instance = job_shop(jobs, machines=2)
    graph = graph_of(instance.shop, instance.features)
    graph.order[:] = graph.option[:] = range(4)
    assert link(graph) == graph.tail[0] == total
    assert graph.end.itemsize * 8 == bits
    result = solve("path-tabu", instance, Budget(iterations=20))
    assert result.makespan == total - 2 * part


def test_ready_times_count_towards_the_width():
    form = {"machines": [1, 2], "times": [[3, 4], [2, 2]], "ready": [0, 2**31 - 2]}
    instance = Instance.from_dict({"problem": "hybrid_flowshop", **form})
    graph = graph_of(instance.shop, instance.features)
    graph.order[:], graph.option[:] = range(4), graph.first_option[:-1]
    assert link(graph) == 2**31 + 2
