"""`method: taguchi`: an orthogonal array, signal-to-noise ratios, and each factor's best level.

The response is 1 + RPD / 100 or 1 + RDI / 100, against the best row on the run's instance. So it is
never 0, and large instances do not outweigh small ones. Smaller is better:
S/N = -10 log10(mean of the squared responses).
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from solvers.errors import InputError
from tuning.arrays import Array, design
from tuning.costs import WIDEST_LOGARITHM
from tuning.dimensions import Floats
from tuning.entrant import Entrant
from tuning.importances import shares
from tuning.procedure import Procedure
from tuning.protocol import Effect
from tuning.space import Params, Space

_MOST_LEVELS = 31
#: Under `cpu_time`, the most runs that a row gets before its pace is known.
_FIRST_ROUND = 4


class Factor(NamedTuple):
    name: str
    units: tuple[float, ...]  # of its levels
    labels: tuple[str, ...]


def lay_out(space: Space, runs: int | None) -> tuple[list[Factor], Array]:
    """The factors and the array."""
    factors = [Factor(each.name, *zip(*each.levels(), strict=True)) for each in space.dimensions]
    for factor in factors:
        if len(factor.units) > _MOST_LEVELS:
            raise InputError(
                f"space.{factor.name}: a Taguchi design takes at most {_MOST_LEVELS} levels, not "
                f"{len(factor.units)}. List fewer, or use `method: race`."
            )
    array = design([len(factor.units) for factor in factors])
    defaults = space.baseline_kind == "defaults"
    if runs is not None and runs < (least := len(array) + defaults + len(space.starts) + 1):
        extras = ", the defaults" * defaults + ", the starting configurations" * bool(space.starts)
        raise InputError(
            f"runs: the L{len(array)} array{extras} and the confirmation need at least "
            f"{least} runs, not {runs}."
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


class Taguchi(Procedure):
    def first_without_baseline(self) -> Params:
        factors, array = lay_out(self.space, self.settings.runs)
        return next(filter(self.space.allows, (_params(self.space, factors, row) for row in array)))

    def search(self) -> Iterator[None]:
        factors, array = lay_out(self.space, self.settings.runs)
        given = [self.yardstick, *map(self.enter, self.space.starts)]
        settings = [_params(self.space, factors, row) for row in array]
        rows = [self.enter(each) if self.space.allows(each) else None for each in settings]
        trials = list(dict.fromkeys([*given, *filter(None, rows)]))
        # These and the confirmation choose nothing, so one pass over the instances will do.
        extras = {each for each in given if each not in rows}
        repeat = self._repeat_in_time if self.settings.cpu_time else self._repeat
        brief = yield from repeat(trials, extras)
        for entrant in trials:
            self.complete(entrant)
        if (levels := self._analyse(factors, array, rows)) is not None:
            yield from self._confirm(_params(self.space, factors, levels), range(brief))

    def _repeat(self, trials: list[Entrant], extras: set[Entrant]) -> Generator[None, None, int]:
        """Run the rows equally often. Returns the number of runs for the confirmation."""
        runs = self.allowance.runs
        brief = min(max(self.instances, 10), runs // (len(trials) + 1))
        repeats = (runs - (1 + len(extras)) * brief) // (len(trials) - len(extras))
        for first in range(0, repeats, brief):  # in rounds, so that a time limit keeps the balance
            for entrant in trials:
                if entrant not in extras or first == 0:
                    self.start(entrant, range(first, min(first + brief, repeats)))
            while len(self.queue) > max(self.settings.parallel, len(trials)):
                yield from self.oldest()
        while (yield from self.oldest()):
            pass
        return brief

    def _repeat_in_time(
        self, trials: list[Entrant], extras: set[Entrant]
    ) -> Generator[None, None, int]:
        """The same under `cpu_time`: each round is sized by what the earlier ones took."""
        brief, done = max(self.instances, 10), 0
        while True:
            runners = [each for each in trials if each not in extras or done < brief]
            rounds = (self.room(runners) - min(brief, done + 1)) // len(runners)
            if done and rounds < 1:
                return min(brief, done)
            # Before the first round, only the yardstick's pace is known.
            size = min(brief, done, rounds // 2) if done else min(_FIRST_ROUND, rounds // 8)
            cells = range(done, done + (size := max(1, size)))
            for entrant in runners:
                while self.queue and (self.allowance.stretched() or self.room([entrant]) < size):
                    yield from self.oldest()
                self.start(entrant, cells)
            while (yield from self.oldest()):
                pass
            if any(each.runs < cells.stop for each in runners):  # the time ran out in this round
                return min(brief, done)
            done = cells.stop

    def _analyse(
        self, factors: list[Factor], array: Array, rows: list[Entrant | None]
    ) -> Array | None:
        """Work out the main effects, and return the best level of each factor."""
        sound = [each for each in rows if each and each.costs and each.state != "failed"]
        if not sound:
            return None
        cells = sorted(set.intersection(*(set(each.costs) for each in sound)))
        instances = np.array([self.cells.instance(cell) for cell in cells])
        costs = np.array([[each.costs[cell] for cell in cells] for each in sound])
        for instance in np.unique(instances):
            costs[:, instances == instance] -= costs[:, instances == instance].min()
        costs = np.minimum(costs / 100, WIDEST_LOGARITHM)
        responses = 1 + costs if self.costs.indexed else np.exp(costs)
        ratios, means = -10 * np.log10((responses**2).mean(1)), 100 * (responses.mean(1) - 1)
        if lost := len(rows) - len(sound):
            self.notes.append(
                f"{lost} of the array's {len(rows)} rows failed, broke a constraint or never ran. "
                "They count as its worst row, which blurs the main effects."
            )
        places = [sound.index(each) if each in sound else int(ratios.argmin()) for each in rows]
        ratios, means = ratios[places], means[places]
        chosen, squares = [], {}
        for factor, column in zip(factors, array.T, strict=True):
            by_level = _by_level(ratios, column)
            chosen.append(best := int(np.round(by_level, 12).argmax()))
            squares[factor.name] = float(((by_level[column] - ratios.mean()) ** 2).sum())
            for level, mean in enumerate(_by_level(means, column).tolist()):
                ratio = float(by_level[level])
                self.effects.append(
                    Effect(factor.name, factor.labels[level], ratio, mean, level == best)
                )
        self.importances = shares(squares)
        if not self.importances:
            self.notes.append("No factor has any effect.")
            return None
        self.follow(sound[int(np.argmax(ratios[[rows.index(each) for each in sound]]))])
        return np.array(chosen)

    def _confirm(self, params: Params, cells: range) -> Iterator[None]:
        """The best levels need not form a row. They are the result unless they cannot run."""
        if self.space.allows(params):
            entrant = self.enter(params)
            if not entrant.runs:
                self.start(entrant, cells)
                yield from self.oldest()
                self.complete(entrant)
            if entrant.state != "failed":
                self.follow(entrant)
                return
        self.notes.append(
            "The best levels fail together or break a constraint, so the best row won."
        )


def _by_level(values: Floats, column: Array) -> Floats:
    return np.bincount(column, values) / np.bincount(column)
