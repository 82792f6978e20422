"""`method: taguchi`: an orthogonal array, signal-to-noise ratios, and each factor's best level.

The response is 1 + RPD / 100 or 1 + RDI / 100, against the best row on the run's instance. So it is
never 0, and large instances do not outweigh small ones. Smaller is better:
S/N = -10 log10(mean of the squared responses).
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from solvers.errors import InputError
from tuning.arrays import Array, design
from tuning.costs import WIDEST_LOGARITHM
from tuning.dimensions import Floats
from tuning.entrant import Entrant
from tuning.importances import shares
from tuning.method import Course, Findings, Task
from tuning.protocol import Effect
from tuning.settings import TuneSettings
from tuning.space import Params, Space

_MOST_LEVELS = 31
#: Under `cpu_time`, the most runs that a row gets before its pace is known.
_FIRST_ROUND = 4


class Factor(NamedTuple):
    name: str
    units: tuple[float, ...]  # of its levels
    labels: tuple[str, ...]


def lay_out(space: Space, settings: TuneSettings) -> tuple[list[Factor], Array]:
    """The factors and the array."""
    factors = [Factor(each.name, *zip(*each.levels(), strict=True)) for each in space.dimensions]
    for factor in factors:
        if len(factor.units) > _MOST_LEVELS:
            raise InputError(
                f"space.{factor.name}: a Taguchi design takes at most {_MOST_LEVELS} levels, not "
                f"{len(factor.units)}. List fewer, or use `method: race`."
            )
    array = design([len(factor.units) for factor in factors])
    defaults, runs = space.baseline_kind == "defaults", settings.most_whole_runs
    if runs is not None and runs < (least := len(array) + defaults + len(space.starts) + 1):
        extras = ", the defaults" * defaults + ", the starting configurations" * bool(space.starts)
        raise InputError(
            f"{'runs' if runs == settings.runs else 'work'}: the L{len(array)} array{extras} and "
            f"the confirmation need at least {least} runs, not {runs}."
        )
    if not any(space.allows(_params(space, factors, row)) for row in array):
        raise InputError(
            f"constraints: no row of the L{len(array)} array meets them. List other levels in "
            "`space`, or use `method: race`."
        )
    return factors, array


def _params(space: Space, factors: list[Factor], levels: Array) -> Params:
    units = [factor.units[level] for factor, level in zip(factors, levels, strict=True)]
    return space.params(np.array(units, np.float64))


def first_row(space: Space, settings: TuneSettings) -> Params:
    """The first that is valid."""
    factors, array = lay_out(space, settings)
    return next(filter(space.allows, (_params(space, factors, row) for row in array)))


def taguchi(task: Task) -> Course:
    space, standings = task.space, task.standings
    factors, array = lay_out(space, task.settings)
    given = [standings.yardstick, *map(standings.enter, space.starts)]
    configurations = [_params(space, factors, row) for row in array]
    rows = [standings.enter(each) if space.allows(each) else None for each in configurations]
    trials = list(dict.fromkeys([*given, *filter(None, rows)]))
    # These and the confirmation choose nothing, so one pass over the instances will do.
    extras = {each for each in given if each not in rows}
    repeat = _repeat_in_time if task.settings.cpu_time else _repeat
    brief = yield from repeat(task, trials, extras)
    for entrant in trials:
        standings.complete(entrant)
    findings = _analyse(task, factors, array, rows)
    if findings.importances:
        flags = [[e.chosen for e in findings.effects if e.factor == f.name] for f in factors]
        levels = [each.index(True) for each in flags]
        params = _params(space, factors, np.array(levels))
        if confirmed := (yield from _confirm(task, params, range(brief))):
            findings.winner = confirmed
        else:
            findings.notes.append(
                "The best levels fail together or break a constraint, so the best row won."
            )
    return findings


def _repeat(task: Task, trials: list[Entrant], extras: set[Entrant]) -> Generator[None, None, int]:
    """Run the rows equally often. Returns the number of runs for the confirmation."""
    steps, runs = task.steps, task.settings.most_whole_runs or 0
    brief = min(max(task.cells.instances, 10), runs // (len(trials) + 1))
    repeats = (runs - (1 + len(extras)) * brief) // (len(trials) - len(extras))
    for first in range(0, repeats, brief):  # in rounds, so that a time limit keeps the balance
        for entrant in trials:
            if entrant not in extras or first == 0:
                steps.start(entrant, range(first, min(first + brief, repeats)))
        while len(steps.under_way) > max(task.settings.parallel, len(trials)):
            yield from task.next_result()
    while (yield from task.next_result()):
        pass
    return brief


def _repeat_in_time(
    task: Task, trials: list[Entrant], extras: set[Entrant]
) -> Generator[None, None, int]:
    """The same under `cpu_time`: each round is sized by what the earlier ones took."""
    steps, brief, done = task.steps, max(task.cells.instances, 10), 0
    while True:
        runners = [each for each in trials if each not in extras or done < brief]
        rounds = (steps.room(runners) - min(brief, done + 1)) // len(runners)
        if done and rounds < 1:
            return min(brief, done)
        # Before the first round, only the yardstick's pace is known.
        size = min(brief, done, rounds // 2) if done else min(_FIRST_ROUND, rounds // 8)
        cells = range(done, done + (size := max(1, size)))
        for entrant in runners:
            while steps.under_way and (
                steps.allowance.may_overdraw() or steps.room([entrant]) < size
            ):
                yield from task.next_result()
            steps.start(entrant, cells)
        while (yield from task.next_result()):
            pass
        if any(each.runs < cells.stop for each in runners):  # the time ran out in this round
            return min(brief, done)
        done = cells.stop


def _analyse(
    task: Task, factors: list[Factor], array: Array, rows: list[Entrant | None]
) -> Findings:
    """The main effects. If there are any, the best row is the winner for now."""
    board, findings = task.standings.whole, Findings(task.standings.leader)
    sound = [each for each in rows if each and board.costs(each) and not each.failed]
    if not sound:
        return findings
    cells = sorted(set.intersection(*(set(board.costs(each)) for each in sound)))
    instances = np.array([task.cells.instance(cell) for cell in cells])
    costs = np.array([[board.costs(each)[cell] for cell in cells] for each in sound])
    for instance in np.unique(instances):
        costs[:, instances == instance] -= costs[:, instances == instance].min()
    costs = np.minimum(costs / 100, WIDEST_LOGARITHM)
    responses = 1 + costs if board.scale.indexed else np.exp(costs)
    ratios, means = -10 * np.log10((responses**2).mean(1)), 100 * (responses.mean(1) - 1)
    best_row = sound[int(np.argmax(ratios))]
    if lost := len(rows) - len(sound):
        findings.notes.append(
            f"{lost} of the array's {len(rows)} rows failed, broke a constraint or never ran. "
            "They count as its worst row, which blurs the main effects."
        )
    places = [sound.index(each) if each in sound else int(ratios.argmin()) for each in rows]
    ratios, means, squares = ratios[places], means[places], {}
    for factor, column in zip(factors, array.T, strict=True):
        by_level = _by_level(ratios, column)
        best = int(np.round(by_level, 12).argmax())
        squares[factor.name] = float(((by_level[column] - ratios.mean()) ** 2).sum())
        for level, mean in enumerate(_by_level(means, column).tolist()):
            label, ratio = factor.labels[level], float(by_level[level])
            findings.effects.append(Effect(factor.name, label, ratio, mean, level == best))
    findings.importances = shares(squares)
    if findings.importances:
        findings.winner = best_row
    else:
        findings.notes.append("No factor has any effect.")
    return findings


def _confirm(task: Task, params: Params, cells: range) -> Generator[None, None, Entrant | None]:
    """The best levels need not form a row. None if they cannot run together."""
    if not task.space.allows(params):
        return None
    entrant = task.standings.enter(params)
    if not entrant.runs:
        task.steps.start(entrant, cells)
        yield from task.next_result()
        task.standings.complete(entrant)
    return None if entrant.failed else entrant


def _by_level(values: Floats, column: Array) -> Floats:
    return np.bincount(column, values) / np.bincount(column)
