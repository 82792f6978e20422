"""Building and changing a job sequence by insertion, on any sequence problem."""

from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.run import Run
from solvers.engine.shop import NEVER, Ints


@tight_kernel
def insert(sequence: Ints, length: int, position: int, job: int) -> None:
    """Put a job into sequence[:length], which grows by one."""
    for place in range(length, position, -1):
        sequence[place] = sequence[place - 1]
    sequence[position] = job


@tight_kernel
def remove(sequence: Ints, length: int, position: int) -> int:
    """Take a job out of sequence[:length], which shrinks by one, and return it."""
    job: int = sequence[position]
    for place in range(position, length - 1):
        sequence[place] = sequence[place + 1]
    return job


@tight_kernel
def copy(source: Ints, target: Ints) -> None:
    """As `target[:] = source`, which takes Numba seconds to compile."""
    for place in range(len(source)):
        target[place] = source[place]


@tight_kernel
def earliest_least(values: Ints) -> int:
    best = 0
    for place in range(1, len(values)):
        if values[place] < values[best]:
            best = place
    return best


@kernel
def insert_best(run: Run, sequence: Ints, length: int, job: int) -> int:
    """Put a job at its earliest best position, or last once the budget is spent."""
    costs = run.scan(sequence[:length], job)
    position = earliest_least(costs)
    cost: int = costs[position]
    insert(sequence, length, position if cost < NEVER else length, job)
    return cost


@kernel
def build_by_insertion(run: Run, sequence: Ints) -> int:
    """Reorder the jobs as NEH does, taking them in their present order. Returns the cost."""
    cost = NEVER
    for length in range(len(sequence)):
        # Once the run has stopped, only the last scan can matter: it may give the first schedule.
        if not run.stopped or length == len(sequence) - 1:
            cost = insert_best(run, sequence, length, sequence[length])
    return cost if cost < NEVER else run.evaluate(sequence)


@kernel
def rebuild(run: Run, sequence: Ints, removed: int) -> int:
    """Take out some random jobs, and put each back at its best position. Returns the cost."""
    jobs, cost = len(sequence), NEVER
    removed = min(removed, jobs)
    # The jobs taken out wait at the end of the array, the first one first.
    for count in range(removed):
        sequence[-1] = remove(sequence, jobs, run.below(jobs - count))
    for length in range(jobs - removed, jobs):
        cost = insert_best(run, sequence, length, sequence[length])
    return cost
