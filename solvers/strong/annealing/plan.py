"""A job shop's schedule as an order of its operations, decoded with gap filling."""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.shop import INELIGIBLE, NEVER, Ints, Shop

#: In place of an operation's machine: the decoder takes the one on which it ends first.
ANY = -1
NONE = -1
#: Gaps are looked for among this many of a machine's last operations, so decoding is linear.
_LOOK_BACK = 40

#: An unsigned index saves Numba the test for a negative one.
_at = np.uint64


class Plan(NamedTuple):
    """`order` and `machines` are decided, and the decoder fills in the rest."""

    order: Ints  # the operations, each after the earlier steps of its job
    machines: Ints  # [operation]
    starts: Ints
    ends: Ints
    before: Ints  # [operation]: the one before it on its machine, or NONE
    last: Ints  # [machine]: its last operation, or NONE
    completions: Ints  # [job]


@kernel
def new_plan(shop: Shop) -> Plan:
    rows = np.empty((5, len(shop.times)), np.int64)
    last, completions = np.empty(shop.stages, np.int64), np.empty(shop.jobs, np.int64)
    return Plan(rows[0], rows[1], rows[2], rows[3], rows[4], last, completions)


@tight_kernel
def decode(times: Ints, job_of: Ints, plan: Plan) -> None:
    """Put each operation in turn into the earliest gap of its machine that is long enough."""
    starts, ends, before, last = plan.starts, plan.ends, plan.before, plan.last
    last[:], plan.completions[:] = NONE, 0
    for operation in plan.order:
        own, job = _at(operation), _at(job_of[_at(operation)])
        ready, chosen = plan.completions[job], plan.machines[own]
        lowest, highest = (0, len(last) - 1) if chosen == ANY else (chosen, chosen)
        soonest, its_follower = NEVER, NONE
        for machine in range(lowest, highest + 1):
            time, later = times[own, _at(machine)], last[_at(machine)]
            if time == INELIGIBLE:
                continue
            start, follower = max(ready, ends[_at(later)] if later != NONE else 0), NONE
            for _ in range(_LOOK_BACK):
                if later == NONE or starts[_at(later)] < ready + time:
                    break
                earlier = before[_at(later)]
                opening = max(ready, ends[_at(earlier)] if earlier != NONE else 0)
                # Ties go to the later gap, which keeps operations of no length in their order.
                if opening + time <= starts[_at(later)] and opening < start:
                    start, follower = opening, later
                later = earlier
            if start + time < soonest:
                soonest, chosen, its_follower, starts[own] = start + time, machine, follower, start
        plan.machines[own] = chosen
        ends[own] = plan.completions[job] = soonest
        if its_follower == NONE:
            before[own], last[_at(chosen)] = last[_at(chosen)], operation
        else:
            before[own], before[_at(its_follower)] = before[_at(its_follower)], operation


@tight_kernel
def sort_by_start(plan: Plan) -> None:
    """Make the order that of time, so that a short move in it is a small change.

    It is an insertion sort, for an order that is nearly so.
    """
    order, starts = plan.order, plan.starts
    for end in range(1, len(order)):
        operation, place = order[end], end
        while place > 0 and starts[_at(order[_at(place - 1)])] > starts[_at(operation)]:
            order[_at(place)] = order[_at(place - 1)]
            place -= 1
        order[_at(place)] = operation
