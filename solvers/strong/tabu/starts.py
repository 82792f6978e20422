"""First schedules. Where work flows one way through the shop, the jobs enter it one by one.

Tabu search moves single operations, so it is slow to bring a whole job forward. As in Johnson's
rule, jobs therefore start early if most of their work lies on the machines that come late in the
routes. That feeds those machines soon, and leaves little to do once the early ones are done.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Floats
from solvers.strong.tabu.graph import Graph, Nodes


class Flow(NamedTuple):
    #: The share of the variance of steps' places in their jobs that their machines explain: 1 in a
    #: flow shop, 3/4 with two stages of machines, and next to 0 with random routes.
    strength: float
    slope: Floats  # [job]: from -1 to 1, higher the later in the routes its work lies


def flow_of(graph: Graph) -> Flow:
    """Sums are by `bincount` and `cumsum`, which add in one order on every CPU."""
    steps, choices = np.diff(graph.first_operation), np.diff(graph.first_option)
    job = np.repeat(np.arange(len(steps)), steps)
    place = (np.arange(len(job)) - graph.first_operation[job] + 0.5) / steps[job] - 0.5
    # From here on by option, each with an equal share of its operation.
    job, place, weight = job.repeat(choices), place.repeat(choices), (1 / choices).repeat(choices)
    ring, work = graph.option_ring, weight * graph.option_time
    lateness = np.bincount(ring, weight * place)[ring] / np.bincount(ring, weight)[ring]
    explained, total = (np.cumsum(weight * each * each)[-1] for each in (lateness, place))
    slope = np.bincount(job, work * lateness) / np.maximum(np.bincount(job, work), 1)
    return Flow(float(explained / (total or 1)), slope / (np.abs(slope).max() or 1))


def first_schedule(
    graph: Graph, run: Run, flow: Flow, stagger: float, noise: float
) -> tuple[Nodes, Nodes]:
    """Step by step, with each job `stagger` steps behind the one before it in a pure flow.

    Jobs enter by their slope, plus a random number up to `noise`, so that members differ.
    """
    steps = np.diff(graph.first_operation)
    priority = flow.strength * flow.slope + noise * uniform(run, len(steps))
    turn = np.argsort(np.argsort(-priority, kind="stable"), kind="stable")
    delay = turn * max(stagger * flow.strength, 1 / len(steps))
    key = np.arange(len(graph.order)) + np.repeat(delay - graph.first_operation[:-1], steps)
    order = np.argsort(key, kind="stable").astype(np.uint32)
    return order, _choose_machines(graph, order)


@kernel
def uniform(run: Run, count: int) -> Floats:
    numbers = np.empty(count, np.float64)
    for index in range(count):
        numbers[index] = run.random()
    return numbers


@kernel
def _choose_machines(graph: Graph, order: Nodes) -> Nodes:
    """For each operation in turn, a machine that is fast and soon free."""
    option = np.empty(len(order), np.uint32)
    free = np.empty(len(graph.end), np.int64)  # by node: when that operation or machine is done
    for node in range(len(free)):
        free[node] = graph.end[node] if node >= len(order) else 0
    for operation in order:
        least = NEVER
        for each in range(graph.first_option[operation], graph.first_option[operation + 1]):
            start = max(free[graph.job_before[operation]], free[graph.option_ring[each]])
            if start + 3 * graph.option_time[each] < least:
                least, option[operation] = start + 3 * graph.option_time[each], each
                free[operation] = start + graph.option_time[each]
        free[graph.option_ring[option[operation]]] = free[operation]
    return option
