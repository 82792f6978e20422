"""The nodes of a beam that builds a sequence from its front, and how sixteen branch at once.

A node's rows are its front, when the last job leaves each machine; each machine's surplus, by how
much the work that is left there exceeds the machines' mean; and the cost so far. Times are in
units of the mean processing time and need not be exact, since a sequence is scored again at the
end. `forward_guide.py` explains the key.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.compiling import inner_kernel, tight_kernel
from solvers.engine.lanes import Lanes, Rows, bits, full, item, load16, maximum, put, store, where
from solvers.strong.beam.level import BLOCK, Candidates, Level, append_children, lacks

#: The cells of Forward.now.
URGENCY, ROUGH, UNEVEN, CROWDED = range(4)
#: A buffer's usual size, around which the guide's terms are centred.
USUAL_BUFFER = 1.3
#: The words of Level.placed with hashes of a node's last two jobs, and of the set of all its jobs.
_LATEST, _SET = -2, -1


class Forward(NamedTuple):
    """What branching reads, and its scratch memory."""

    times: Rows  # [job, machine]
    deviations: Rows  # [job, machine]: the same, less the job's mean
    blocking: bool | None  # as in a TimedSequence
    due: Rows  # [job]
    weights: Rows  # [job]: all 0 for the makespan
    marks: Rows  # [job]: a random number
    all_terms: Rows  # [level, term]: those of `now`, and then each machine's price of a buffer
    all_prices: Rows  # [stretch of the sequence, job]: of having the job left when that begins
    now: Rows  # [term]: at this level
    prices: Rows  # [job]: likewise
    slopes: Rows  # [machine, lane]: the price of the buffer before it
    keys: Rows  # [lane]
    kept_marks: Rows  # [candidate]
    seen: Rows  # [slot]: the last candidate with a mark that leads here, if it is not stale


@tight_kernel
def set_guide(tools: Forward, depth: int, level: Level, count: int) -> int:
    stretches, jobs = tools.all_prices.shape
    for term in range(len(tools.now)):
        tools.now[term] = tools.all_terms[depth, term]
    before, part = divmod((depth + 1) * stretches, jobs)
    before, after = min(before, stretches - 1), min(before + 1, stretches - 1)
    for job in range(jobs):
        price = tools.all_prices[before, job]
        tools.prices[job] = price + (tools.all_prices[after, job] - price) * part / jobs
    return int(jobs - depth)


@inner_kernel
def _shared_key(tools: Forward, nodes: Rows, placed: Rows) -> Lanes:
    """Fill `slopes`, and return the part of the key that a node's children have in common."""
    (jobs, m), now = tools.times.shape, tools.now
    key = load16(nodes, 2 * m)
    later = full(key, 0)
    for machine in range(m - 1, -1, -1):
        surplus = load16(nodes, m + machine)
        later += surplus * now[CROWDED]
        store(tools.slopes, machine, later + now[CROWDED + 1 + machine])
        key += surplus * surplus * now[UNEVEN] - later * USUAL_BUFFER
    for job in range(jobs):
        key += where(lacks(placed, job), full(key, item(tools.prices, job)), 0)
    return key


@inner_kernel
def _own_key(tools: Forward, nodes: Rows, job: int, rough: float) -> Lanes:
    """The rest of the key of each lane's child with this job."""
    m, times, slopes = tools.times.shape[1], tools.times, tools.slopes
    time = item(times, job * m)
    done = load16(nodes, 0) + time
    if tools.blocking is not None:
        done = maximum(done, load16(nodes, min(1, m - 1)))
    key = done * item(tools.now, URGENCY)
    for machine in range(1, m):
        before, time = done, item(times, job * m + machine)
        if tools.blocking is None:
            done = maximum(done, load16(nodes, machine)) + time
        else:
            done = maximum(done + time, load16(nodes, min(machine + 1, m - 1)))
        buffer = done - before
        key += buffer * (buffer * rough + load16(slopes, machine))
    late = maximum(done - item(tools.due, job), 0) * item(tools.weights, job)
    return key + (late - item(tools.prices, job))


@tight_kernel
def branch(
    tools: Forward, level: Level, block: int, live: int, limit: float, found: Candidates, size: int
) -> int:
    nodes, placed, jobs = level.nodes[block], level.placed[block], len(tools.times)
    shared, rough = _shared_key(tools, nodes, placed), tools.now[ROUGH]
    for job in range(jobs):
        alive = bits(lacks(placed, job)) & ((1 << live) - 1)
        if alive:
            key = shared + _own_key(tools, nodes, job, rough)
            store(tools.keys, 0, key)
            chosen, label = bits(key < limit) & alive, 2 * (jobs * BLOCK * block + job)
            size = append_children(found, size, tools.keys, chosen, label, jobs, 0)
    return size


@tight_kernel
def drop_twins(tools: Forward, level: Level, found: Candidates, size: int) -> int:
    """Twins have placed the same jobs, and the same three last. A few of them are missed."""
    (keys, labels), seen, jobs = found, tools.seen, np.uint32(len(tools.times))
    kept = 0
    for index in range(size):
        key, label = keys[index], labels[index]
        parent = np.uint32(np.uint32(label >> 1) // jobs)
        job = (label >> 1) - parent * jobs
        words, lane = level.placed[parent // BLOCK], parent % BLOCK
        mark = np.uint32(words[_SET, lane] + 3 * tools.marks[job] + 4 * words[_LATEST, lane])
        slot = np.int64(mark) * len(seen) >> 32
        twin = seen[slot]
        if twin < kept and tools.kept_marks[twin] == mark:
            if key < keys[twin]:
                keys[twin], labels[twin] = key, label
        else:
            seen[slot], tools.kept_marks[kept] = kept, mark
            keys[kept], labels[kept] = key, label
            kept += 1
    return kept


@tight_kernel
def grow(tools: Forward, parents: Level, labels: Rows, level: Level, block: int) -> None:
    (jobs, m), words = tools.times.shape, level.placed.shape[1]
    nodes, placed, old = level.nodes[block], level.placed[block], parents.nodes
    origin = item(old, 2 * m * BLOCK)  # costs count from the first parent's, to keep them small
    for lane in range(BLOCK):
        parent, job = divmod(labels[min(lane, len(labels) - 1)] >> 1, jobs)
        source, column = divmod(parent, BLOCK)
        for word in range(words):
            placed[word, lane] = parents.placed[source, word, column]
        placed[job >> 5, lane] |= 1 << (job & 31)
        placed[_SET, lane] += tools.marks[job]
        placed[_LATEST, lane] = (placed[_LATEST, lane] << 16) + tools.marks[job]
        first = source * (2 * m + 1) * BLOCK + column
        done = item(old, first)
        for machine in range(m):
            done = max(done, item(old, first + machine * BLOCK))
            if tools.blocking is not None and machine:
                put(nodes, (machine - 1) * BLOCK + lane, done)
            done += item(tools.times, job * m + machine)
            put(nodes, machine * BLOCK + lane, done)
            row = (m + machine) * BLOCK
            put(
                nodes,
                row + lane,
                item(old, first + row) - item(tools.deviations, job * m + machine),
            )
        late = max(done - tools.due[job], 0) * tools.weights[job]
        put(nodes, 2 * m * BLOCK + lane, item(old, first + 2 * m * BLOCK) - origin + late)
