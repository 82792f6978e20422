"""The nodes of a beam that builds a sequence from both ends, and how sixteen branch at once.

A node has jobs at both ends of the sequence. End 1 is end 0 in a mirror: it takes the jobs and the
machines in reverse. For each end and machine a node holds the front, when that end's last job is
done there, and the idle time so far. The slack of a machine is the idle time that it can still
afford if the makespan is to fall below the target. A node with no slack on some machine is dead.
Its rows are [front or idle, end, machine], and its last two words each end's last job.
"""

from typing import NamedTuple

from solvers.engine.compiling import tight_kernel
from solvers.engine.lanes import (
    Lanes,
    Rows,
    as_int,
    bits,
    full,
    item,
    load16,
    log2,
    maximum,
    minimum,
    put,
    store,
    where,
)
from solvers.strong.beam.guide import (
    AFTER,
    BUFFER,
    IDLE,
    IDLE_SHARE,
    LEAST,
    ROUGH,
    SLOPE,
    SPREAD,
    TIGHT,
    WORK,
)
from solvers.strong.beam.level import BLOCK, Candidates, Level, append_children, lacks
from solvers.strong.timed_sequence import link

#: Fronts start here and not at 0, so that the guide can divide by them.
ORIGIN = 1
#: How many of a level's nodes tell which machines are short of slack.
_SAMPLE = 32


class TwoEnds(NamedTuple):
    """What branching reads, and its scratch memory."""

    times: Rows  # [end, job, machine], and a last job of no length
    lags: Rows | None  # as in a TimedSequence
    setups: Rows | None  # as in a TimedSequence
    totals: Rows  # [job]: its processing times
    rooms: Rows  # [level, machine]: the target less the machine's load
    all_weights: Rows  # [level, term]: the guide's
    room: Rows  # [machine]: at this level
    weights: Rows  # [term]: likewise
    buffer_prices: Rows  # [end, machine]: likewise
    ends: Rows  # [latest start or 1 / slack, end, machine, lane]
    views: Rows  # [the growing end or the other, machine, front or work or buffer price, lane]
    changeovers: Rows | None  # [end, job, machine, lane]: the setup if that job comes next
    children: Rows  # [job, end, share of slack kept or least slack, lane]


@tight_kernel
def slack_of(room: Rows, level: Level, node: int, machine: int) -> float:
    m, rows, lane = len(room), level.nodes[node // BLOCK], node % BLOCK
    return float(room[machine] - rows[2 * m + machine, lane] - rows[4 * m - 1 - machine, lane])


@tight_kernel
def set_guide(tools: TwoEnds, depth: int, level: Level, count: int) -> int:
    """Take a level's weights, and price each machine's buffer by how short of slack it is."""
    weights, room = tools.all_weights[depth], tools.rooms[depth]
    m, prices, total = len(room), tools.buffer_prices, 0.0
    for term in range(len(weights)):
        tools.weights[term] = weights[term]
    for machine in range(m):
        tools.room[machine], slack = room[machine], 0.0
        for sample in range(_SAMPLE):
            slack += slack_of(room, level, sample * count // _SAMPLE, machine)
        prices[0, machine] = prices[1, m - 1 - machine] = _SAMPLE / slack
        total += (_SAMPLE / slack) * (_SAMPLE / slack)
    for end in range(2):
        after = 0.0
        for machine in range(m - 1, -1, -1):
            inverse = prices[end, machine]
            after += inverse * inverse / total
            price = weights[SPREAD] + weights[SLOPE] * (machine / m - 0.5) + weights[AFTER] * after
            prices[end, machine] = price + inverse * (
                weights[BUFFER] + weights[TIGHT] * inverse / total
            )
    return 2 * (len(tools.rooms) - depth)


@tight_kernel
def _measure_slack(tools: TwoEnds, nodes: Rows) -> tuple[Lanes, Lanes]:
    """Fill `ends`. Returns the sums of log slack and of the work placed."""
    m = len(tools.room)
    logs = work = full(load16(nodes, 0), 0)
    for machine in range(m):
        mirrored = 2 * m - 1 - machine
        idle = load16(nodes, 2 * m + machine) + load16(nodes, 2 * m + mirrored)
        slack = item(tools.room, machine) - idle
        inverse = 1 / slack
        for row in (machine, mirrored):
            store(tools.ends, row, load16(nodes, row) + slack)
            store(tools.ends, 2 * m + row, inverse)
        logs += log2(slack)
        work += load16(nodes, machine) + load16(nodes, mirrored) - idle
    return logs, work


@tight_kernel
def _fetch_setups(tools: TwoEnds, target: Rows | None, placed: Rows, end: int, job: int) -> None:
    if target is not None:
        _, size, m = tools.times.shape
        for lane in range(BLOCK):
            source = link(tools.times, end, as_int(placed[end - 2, lane]), job)
            for machine in range(m):
                setup = item(tools.setups, source + (1 - 2 * end) * machine)
                put(target, ((end * size + job) * m + machine) * BLOCK + lane, setup)


@tight_kernel
def _try_job(tools: TwoEnds, nodes: Rows, end: int, job: int) -> tuple[Lanes, Lanes]:
    """With this job at this end: the product of the shares of slack kept, and the least slack."""
    m = len(tools.room)
    done = load16(nodes, end * m)
    least, kept = load16(tools.ends, end * m) - done, full(done, 1)
    first = (end * tools.times.shape[1] + job - end) * m
    for row in range(end * m, end * m + m):
        free = load16(nodes, row) + load16(tools.changeovers, first + row)
        start = maximum(done + item(tools.lags, first + row), free)
        done = start + item(tools.times, first + row)
        slack = load16(tools.ends, row) - start
        least = minimum(least, slack)
        kept *= slack * load16(tools.ends, 2 * m + row)
    return kept, least


@tight_kernel
def _fill_view(tools: TwoEnds, nodes: Rows, view: int, at_back: Lanes) -> None:
    """Gather one end of each node: end 1 in the lanes of `at_back`, else end 0."""
    m, prices = len(tools.room), tools.buffer_prices
    for machine in range(m):
        front = where(at_back, load16(nodes, m + machine), load16(nodes, machine))
        idle = where(at_back, load16(nodes, 3 * m + machine), load16(nodes, 2 * m + machine))
        price = where(at_back, full(idle, item(prices, m + machine)), item(prices, machine))
        row = 3 * (view * m + machine)
        store(tools.views, row, front)
        store(tools.views, row + 1, front - idle)
        store(tools.views, row + 2, price)


@tight_kernel
def _shape_cost(tools: TwoEnds, view: int, at_back: Lanes, job: int) -> Lanes:
    """What the guide holds against the shape of an end, once this job is added to it."""
    (_, size, m), times, lags, views = tools.times.shape, tools.times, tools.lags, tools.views
    share, waste, rough = tools.weights[IDLE_SHARE], tools.weights[IDLE], tools.weights[ROUGH]
    zero = cost = done = full(load16(views, 0), 0)
    for machine in range(m):
        row, ahead, back = 3 * (view * m + machine), job * m + machine, (size + job) * m + machine
        setup = where(
            at_back, zero + load16(tools.changeovers, back), load16(tools.changeovers, ahead)
        )
        lag = where(at_back, full(zero, item(lags, back)), item(lags, ahead))
        before, start = done, maximum(done + lag, load16(views, row) + setup)
        done = start + where(at_back, full(zero, item(times, back)), item(times, ahead))
        if machine == 0:
            continue
        idle, buffer = start - load16(views, row + 1), done - before
        cost += idle * (share / done + waste) + buffer * (buffer * rough + load16(views, row + 2))
    return cost


@tight_kernel
def branch(
    tools: TwoEnds, level: Level, block: int, live: int, limit: float, found: Candidates, size: int
) -> int:
    nodes, placed, children = level.nodes[block], level.placed[block], tools.children
    jobs = len(children)
    logs, work = _measure_slack(tools, nodes)
    zero = ahead = behind = full(logs, 0)
    for job in range(jobs):
        unplaced = lacks(placed, job)
        for end in range(2):
            kept = least = zero
            if bits(unplaced):
                _fetch_setups(tools, tools.changeovers, placed, end, job)
                kept, least = _try_job(tools, nodes, end, job)
                kept = where(unplaced & (least > 0), maximum(kept, 1e-30), zero)
                ahead, behind = behind, ahead + kept
            store(children, 4 * job + 2 * end, kept)
            store(children, 4 * job + 2 * end + 1, least)

    # Each node grows at the end where it has less to choose from.
    at_back, at_front = behind < ahead, ahead <= behind
    _fill_view(tools, nodes, 0, at_back)
    _fill_view(tools, nodes, 1, at_front)
    base = _shape_cost(tools, 1, at_front, jobs) - logs
    for job in range(jobs):
        kept = where(at_back, load16(children, 4 * job + 2), load16(children, 4 * job))
        alive = bits(kept > 0) & ((1 << live) - 1)
        if alive:
            least = where(at_back, load16(children, 4 * job + 3), load16(children, 4 * job + 1))
            key = base + _shape_cost(tools, 0, at_back, job) - log2(kept)
            done = (work + tools.totals[job]) * tools.weights[WORK]
            key += done - log2(least) * tools.weights[LEAST]
            store(children, 4 * job, key)
            chosen, label = bits(key < limit) & alive, 2 * (jobs * BLOCK * block + job)
            keys = children[job, 0, 0]
            size = append_children(found, size, keys, chosen, label, jobs, bits(at_back))
    return size


@tight_kernel
def grow(tools: TwoEnds, parents: Level, labels: Rows, level: Level, block: int) -> None:
    (_, size, m), words = tools.times.shape, level.placed.shape[1]
    nodes, placed = level.nodes[block], level.placed[block]
    for lane in range(BLOCK):
        label = labels[min(lane, len(labels) - 1)]
        (parent, job), end = divmod(label >> 1, size - 1), label & 1
        source, column = divmod(parent, BLOCK)
        for row in range(4 * m):
            value = item(parents.nodes, (source * 4 * m + row) * BLOCK + column)
            put(nodes, row * BLOCK + lane, value)
        for word in range(words):
            placed[word, lane] = parents.placed[source, word, column]
        setup = link(tools.times, end, as_int(placed[end - 2, lane]), job)
        placed[job >> 5, lane] |= 1 << (job & 31)
        placed[end - 2, lane] = job
        own, done = (end * size + job) * m, item(nodes, end * m * BLOCK + lane)
        real = nodes.dtype.type
        for machine in range(m):
            front = (end * m + machine) * BLOCK + lane
            idle, free = front + 2 * m * BLOCK, item(nodes, front)
            ready = free + real(item(tools.setups, setup + (1 - 2 * end) * machine))
            start = max(done + real(item(tools.lags, own + machine)), ready)
            done = start + item(tools.times, own + machine)
            put(nodes, front, done)
            put(nodes, idle, item(nodes, idle) + (start - free))
