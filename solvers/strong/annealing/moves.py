"""Random changes to a plan, most of them on the path that decides when some job ends."""

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import INELIGIBLE, Ints, Shop
from solvers.steps.insertion import copy
from solvers.steps.moves import position_of
from solvers.strong.annealing.plan import ANY, NONE, Plan

#: The shares of the moves that change a whole job, and one operation's machine.
_WHOLE_JOB, _OTHER_MACHINE = 0.4, 0.15
#: The chance that an operation which is overtaken chooses its machine anew.
_GIVES_WAY = 0.4


@kernel
def make_neighbour(shop: Shop, run: Run, job_of: Ints, current: Plan, trial: Plan) -> None:
    """Give `trial` the order and machines of `current`, with one change."""
    first, order, machines = shop.first_operation, trial.order, trial.machines
    copy(current.order, order)
    copy(current.machines, machines)
    job, draw = run.below(shop.jobs), run.random()
    operation = first[job] + run.below(first[job + 1] - first[job])
    if draw < _WHOLE_JOB:  # it goes ahead or falls back, and chooses its machines anew
        carry(order, job_of, position_of(order, operation), run.below(len(order)))
        machines[first[job] : first[job + 1]] = ANY
        return
    if draw < _WHOLE_JOB + _OTHER_MACHINE:
        machine = _other_machine(shop.times[operation], machines[operation], run.random())
        if machine != NONE:
            machines[operation] = machine
            return
    waiting = _held_up(first, job_of, current, job, run.random())
    operation = operation if waiting == NONE else waiting
    blocker = current.before[operation]
    if blocker != NONE:
        later, earlier = position_of(order, operation), position_of(order, blocker)
        if run.random() < 0.5:
            carry(order, job_of, later, earlier)
        else:
            carry(order, job_of, earlier, later)
        if run.random() < _GIVES_WAY:
            machines[blocker] = ANY


@tight_kernel
def carry(order: Ints, job_of: Ints, source: int, target: int) -> None:
    """Move an operation to another place, with those of its job that it would pass."""
    step, job = (1 if target > source else -1), job_of[order[source]]
    first, free = order[source], source
    for place in range(source, target + step, step):
        if job_of[order[place]] != job:
            order[free] = order[place]
            free += step
    for place in range(free, target + step, step):
        order[place] = first + place - free


@tight_kernel
def _held_up(first: Ints, job_of: Ints, plan: Plan, job: int, draw: float) -> int:
    """One of the operations that wait for their machine on the path that ends this job, or NONE.

    `draw` is uniform from 0 up to 1.
    """
    wanted = NONE
    for _ in range(2):  # count them, and then find the drawn one
        operation, count = first[job + 1] - 1, 0
        while plan.starts[operation] > 0:
            is_first = operation == first[job_of[operation]]
            if is_first or plan.ends[operation - 1] < plan.starts[operation]:
                if count == wanted:
                    return int(operation)
                operation, count = plan.before[operation], count + 1
            else:
                operation -= 1
        wanted = int(draw * count)
    return NONE


@tight_kernel
def _other_machine(times: Ints, present: int, draw: float) -> int:
    """A random one that can do an operation with these times, or NONE."""
    others = -1
    for time in times:
        others += time != INELIGIBLE
    left = int(draw * others)
    for machine in range(len(times)):
        if machine != present and times[machine] != INELIGIBLE:
            if left == 0:
                return machine
            left -= 1
    return NONE
