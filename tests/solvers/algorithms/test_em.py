"""Electromagnetism's worked examples, and the moves of it and its rival."""

import math
from functools import partial

import numpy as np
import pytest

from solvers.algorithms import em, tabu
from solvers.engine.budget import Budget
from solvers.engine.shop import NEVER
from solvers.steps.keys import sort_by_falling_key
from tests.solvers import reference
from tests.solvers.algorithms.running import params_of, solve, within_run

SHOP = reference.random_instance("setup_flowshop", 1, jobs=6, machines=6, low=1, high=99)


def shifted(source, target):
    order = list(range(6))
    order.insert(target, order.pop(source))
    return order


def swapped(first, second):
    return [{first: second, second: first}.get(job, job) for job in range(6)]


def test_the_priorities_of_section_2_2():
    keys = np.empty(4)
    for seed in range(20):
        within_run(SHOP, lambda run: em.assign_priorities(run, np.array([0, 3, 2, 1]), keys), seed)
        assert 0 < keys[1] <= 0.25 < keys[2] <= 0.5 < keys[3] <= 0.75 < keys[0] <= 1


def test_the_keys_of_section_2_3_are_read_by_job():
    order = np.empty(4, np.int64)
    sort_by_falling_key(np.array([0.22, 0.52, 0.43, 0.85]), order)
    assert list(order + 1) == [4, 2, 3, 1]
    assert list(np.array([2, 1, 4, 3])[order]) == [3, 1, 4, 2]  # the paper reads them by position


def test_good_solutions_attract_and_bad_ones_repel():
    population, keys = np.array([[0.9, 0.1], [0.5, 0.5], [0.2, 0.8]]), np.array([0.3, 0.6])
    em.add_forces(population, np.array([90, 100, 110]), 100.0, keys)
    assert keys == pytest.approx([0.3 + 0.45 - 0.1, 0.6 + 0.05 - 0.4])


def test_equal_makespans_give_no_force():
    keys = np.array([0.3, 0.6])
    em.add_forces(np.array([[0.9, 0.1], [0.2, 0.8]]), np.array([7, 7]), 7.0, keys)
    assert list(keys) == [0.3, 0.6]


@pytest.mark.parametrize("step", ["best", "random"])
@pytest.mark.parametrize("neighbourhood", ["swap", "forward", "backward"])
def test_a_neighbourhood_search_reaches_just_its_neighbours(neighbourhood, step):
    moves = {
        "swap": [[swapped(a, b) for b in range(6) if b != a] for a in range(6)],
        "forward": [[shifted(a, b) for b in range(a + 1, 6)] for a in range(5)],
        "backward": [[shifted(a, b) for b in range(a)] for a in range(1, 6)],
    }[neighbourhood]
    if step == "best":
        moves = [[min(each, key=lambda order: reference.makespan(SHOP, order))] for each in moves]
    params = params_of("em", neighbourhood=neighbourhood, step=step)

    def search(run):
        sequence = np.arange(6)
        makespan = em.search_neighbourhood(run, sequence, params)
        return makespan, *sequence

    reached = within_run(SHOP, lambda run: {search(run) for _ in range(400)})
    assert reached == {(reference.makespan(SHOP, o), *o) for each in moves for o in each}


def plain_em(instance, run, iterations, size, equal_bests):
    """Steps 1 to 30 in plain Python, with swaps only, drawing its random numbers in the same order.

    Returns the first of the shortest sequences that it scored.
    """
    times, n, scored = instance.to_dict()["times"], instance.jobs, []

    def makespan(order):
        if len(order) == n:
            scored.append(order)
        return reference.makespan(instance, order)

    def exchanged(order, a, b):
        return [{order[a]: order[b], order[b]: order[a]}.get(job, job) for job in order]

    def keys_of(order):
        return {job: 1 - (place + run.random()) / n for place, job in enumerate(order)}

    def member(order):
        return {"order": order, "makespan": makespan(order), "keys": keys_of(order)}

    longest, firsts = sorted(range(n), key=lambda job: -sum(times[job])), run.permutation(n)
    population = []
    for index in range(size):
        order = []
        for job in exchanged(longest, 0, firsts[index] if index else 0):
            order = min(([*order[:p], job, *order[p:]] for p in range(n)), key=makespan)
        population.append(member(order))
    by_age, count = list(population), 1
    for _ in range(iterations):
        mean = sum(each["makespan"] for each in population) / size
        preferred = by_age[::-1] if equal_bests == "newest" else population
        best, source = min(preferred, key=lambda each: each["makespan"])["order"], run.below(n)
        order = min((exchanged(best, source, p) for p in range(n) if p != source), key=makespan)
        keys, excess = keys_of(order), makespan(order) - mean
        temperature = 0.1 * np.mean(times) / math.log(1 + count)
        if excess > 0 and run.random() >= math.exp(-excess / temperature):
            spread = sum(abs(mean - each["makespan"]) for each in population) or 1
            for each in population:
                for job in keys:
                    keys[job] += (mean - each["makespan"]) / spread * each["keys"][job]
            order = sorted(keys, key=lambda job: -keys[job])
            if makespan(order) > mean:
                continue
        worst = max(reversed(range(size)), key=lambda index: population[index]["makespan"])
        by_age.remove(population[worst])
        population[worst] = member(order)
        by_age.append(population[worst])
        count += 1
    return min(scored, key=lambda order: reference.makespan(instance, order))


def test_em_follows_its_plain_description_from_either_of_equal_bests():
    found = {"first": [], "newest": []}
    params = {"population": 3, "neighbourhood": "swap", "temperature": 0.1}
    for seed in range(4):
        instance = reference.random_instance("flowshop", seed, jobs=12, machines=6, low=1, high=9)
        for rule, sequences in found.items():
            plain = partial(plain_em, instance, iterations=80, size=3, equal_bests=rule)
            result = solve("em", instance, Budget(iterations=80), equal_bests=rule, **params)
            sequences.append(list(result.schedule.sequence))
            assert sequences[-1] == within_run(instance, plain)
    assert found["first"] != found["newest"]


def test_a_tabu_move_is_taken_only_for_a_new_best():
    free, barred = np.zeros((6, 6), np.int64), np.full((6, 6), 99)
    shifts = [shifted(a, b) for a in range(6) for b in range(6) if a != b]
    least = min(reference.makespan(SHOP, order) for order in shifts)

    def three_tries(run):
        tables = barred, barred, free  # the first try sets the record
        return [tabu.best_insertion(run, np.arange(6), table, 6)[0] for table in tables]

    assert least <= reference.makespan(SHOP, range(6))
    assert within_run(SHOP, three_tries) == [least, NEVER, least]


def test_tabu_search_tries_every_adjacent_swap():
    free = np.zeros((6, 6), np.int64)
    best = within_run(SHOP, lambda run: tabu.best_swap(run, np.arange(6), free, True))
    assert best == min((reference.makespan(SHOP, swapped(a, a + 1)), a, a + 1) for a in range(5))
