"""The path from the baseline to a winner, one change at a time (Fawcett and Hoos 2016).

The change that gains most comes first. Those runs flatter whatever they pick, so the path is then
measured on other seeds. No seed was used in the tuning.
"""

import math
from collections.abc import Generator, Iterable, Sequence
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from tuning.cells import ABLATION
from tuning.dimensions import Axis
from tuning.entrant import Entrant
from tuning.method import Course, Findings, Task
from tuning.protocol import Change
from tuning.space import Option, Params, Space

#: After the first round, only so many of the most promising changes are tried again.
_RETRIED = 3
#: Runs that measure a point of the path, for each that compares a change.
_MEASURING = 4


def runs_for_each_change(whole_runs: float) -> int:
    """After a tuning of this size."""
    return min(max(int(whole_runs / 100), 4), 50)


def expected_runs(changes: int, each: int) -> int:
    return each * ((_RETRIED + 1) * changes + _MEASURING * (changes + 1))


def ablate(winner: Params, each: int, task: Task) -> Course:
    path = yield from _choose_path(task, winner, range(ABLATION, ABLATION + each))
    if len(path) == 1:
        return Findings(path[0], notes=["The winner is the baseline, so there is no ablation."])
    fresh = range(ABLATION + each, ABLATION + (1 + _MEASURING) * each)
    yield from _run(task, path, fresh)
    return Findings(path[-1], path=[_measured(task, *pair, fresh.start) for pair in pairwise(path)])


def _choose_path(task: Task, winner: Params, cells: range) -> Generator[None, None, list[Entrant]]:
    space, standings = task.space, task.standings
    path, changed, gains = [standings.yardstick], set[str](), dict[str, float]()
    while space.key(path[-1].params) != space.key(winner):
        options = _single_changes(space, path[-1].params, winner, changed)
        if len(options) > 1:
            known = sorted(gains.keys() & options.keys(), key=lambda name: (-gains[name], name))
            tried = {n: standings.enter(p) for n, p in options.items() if n not in known[_RETRIED:]}
            yield from _run(task, [e for e in (path[-1], *tried.values()) if not e.runs], cells)
            for name, entrant in tried.items():
                gaps = standings.whole.against(path[-1], entrant)
                gains[name] = float(gaps.mean()) if len(gaps) and not entrant.failed else -math.inf
            best = max(tried, key=gains.__getitem__)
            options = {best: options[best]}
        changed |= options.keys()
        # If constraints allow no single change, all that are left come at once.
        path.append(standings.enter(next(iter(options.values()), winner)))
    return path


def _single_changes(
    space: Space, now: Params, winner: Params, changed: set[str]
) -> dict[str, Params]:
    """By dimension, the valid configurations that take one more of the winner's values."""
    options = {}
    for axis in filter(None, space.axes(winner)):
        if axis.name not in changed:
            params = _with_values_of(winner, changed | {axis.name}, space, now)
            if params is not None and space.key(params) != space.key(now) and space.allows(params):
                options[axis.name] = params
    return options


def _with_values_of(winner: Params, names: set[str], space: Space, now: Params) -> Params | None:
    """A parameter that becomes active has its default, or else the winner's value."""
    fits = True

    def choose(column: int, axis: Axis) -> Option:
        nonlocal fits
        known = winner if axis.name in names else winner | space.defaults | now
        option = {name: known[name] for name in axis.names if name in known}
        # The baseline may lie outside the space, but a range that follows a change must hold.
        same_range = axis == space.axes(now)[column] and option.items() <= now.items()
        fixed_range = axis is space.dimensions[column]
        fits &= len(option) == len(axis.names) and (
            fixed_range or same_range or axis.locate(option) is not None
        )
        return tuple(option.values()) if fits else None

    params = space.build(choose)
    return params if fits else None


def _run(task: Task, entrants: Iterable[Entrant], cells: Sequence[int]) -> Generator[None]:
    for entrant in dict.fromkeys(entrants):
        task.steps.start(entrant, cells)
    while (yield from task.next_result()):
        pass


def _measured(task: Task, before: Entrant, after: Entrant, first_cell: int) -> Change:
    board, baseline = task.standings.whole, task.standings.yardstick
    active = {name for axis in task.space.axes(after.params) if axis for name in axis.names}
    names = [n for n in task.space.names if n in active and before.params.get(n) != after.params[n]]
    change = Change(
        before={name: before.params[name] for name in names if name in before.params},
        after={name: after.params[name] for name in names},
        trial=after.number,
    )
    gaps = board.against(before, after, first_cell)
    excesses = board.against(after, baseline, first_cell)
    if before.failed or after.failed or baseline.failed or min(len(gaps), len(excesses)) < 2:
        return change
    margin = stdtrit(len(gaps) - 1, 0.975) * gaps.std(ddof=1) / np.sqrt(len(gaps))
    score = board.scale.score(excess := float(excesses.mean()))
    low, gain, high = (
        board.scale.score(excess + float(gaps.mean() + sign * margin)) - score
        for sign in (-1, 0, 1)
    )
    return Change(change.before, change.after, after.number, len(gaps), score, gain, low, high)
