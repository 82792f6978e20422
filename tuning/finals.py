"""The end of a race: the best few and the yardstick meet on seeds that the search never used.

The search picked the finalists for their results, so those results flatter them. They count
only through the model, which has already discounted the luck. All runs here are whole.
"""

from collections.abc import Generator

import numpy as np

from tuning.cells import FINALS
from tuning.entrant import Entrant
from tuning.method import Task
from tuning.paired import clearly_worse
from tuning.thompson import optimum

MOST_FINALISTS = 5  # beside the yardstick
_BLOCK = 4  # runs in a step, at least
_ROUNDS = 3  # under way at once


def hold_finals(task: Task, noise: float, width: int) -> Generator[None, None, Entrant]:
    """`width` is how many runs the search kept under way. Returns the winner."""
    steps, standings = task.steps, task.standings
    finalists = _finalists(task)
    belief = _Belief(task, finalists, noise)
    for entrant in standings.entrants:
        if entrant in finalists:
            standings.mark(entrant, "finalist")
        elif not entrant.failed:
            standings.mark(entrant, "dropped" if entrant.runs else "screened")
    # A yardstick that the search has clearly beaten gets one round, unless it has only one rival.
    behind = clearly_worse(standings.whole.against(standings.yardstick, standings.leader), noise)
    beaten = standings.yardstick if behind else None
    rivals, cells = finalists, range(FINALS, FINALS)
    while True:
        while 1 < len(rivals) <= steps.room(rivals):
            if not steps.may_add(most_steps=_ROUNDS * len(rivals)):
                break
            # As many runs are under way as in the search, and long finals take longer steps.
            runs = max(_BLOCK, width // (_ROUNDS * len(rivals)), (cells.stop - FINALS) // 8)
            cells = range(cells.stop, cells.stop + min(runs, steps.room(rivals) // len(rivals)))
            for entrant in rivals:
                steps.start(entrant, cells)
            rivals = [each for each in rivals if each is not beaten or len(rivals) == 2]
        if not (step := (yield from task.next_result())):
            return _settle_winner(task, belief.means())
        steps.in_finals = True
        rivals = [each for each in rivals if not each.failed]
        if steps.under_way and steps.under_way[0].cells == step.cells:
            continue  # the round is not over
        means = belief.means()
        if leader := min(filter(standings.can_win, rivals), key=means.__getitem__, default=None):
            gaps = {each: standings.whole.against(each, leader, FINALS) for each in rivals}
            rivals = [each for each in rivals if not clearly_worse(gaps[each], noise)]


def _finalists(task: Task) -> list[Entrant]:
    """The yardstick first, so that it wins a tie."""
    standings, room = task.standings, task.steps.room()
    places = min(MOST_FINALISTS, max(2, room // 20))
    chosen = [] if standings.yardstick.failed else [standings.yardstick]
    if not task.model.estimates:
        return chosen
    best = [each for each in task.model.estimates if each.state != "dropped"]
    # The model's own favourite draws on all trials at once, and often beats each of them.
    rng = np.random.default_rng([task.settings.seed, 3])
    if room >= 6 and (params := optimum(task.space, task.model, rng)):
        favourite = standings.enter(params)
        if not favourite.failed and favourite.state != "dropped":
            best.insert(0, favourite)
    if not standings.leader.failed:
        best.insert(1, standings.leader)
    return chosen + [e for e in dict.fromkeys(best) if e is not standings.yardstick][:places]


def _settle_winner(task: Task, means: dict[Entrant, float]) -> Entrant:
    """Give the finalists their last scores, and return the winner."""
    standings = task.standings
    sound = [each for each in means if standings.whole.costs(each) and not each.failed]
    if not (able := [each for each in sound if standings.can_win(each)]):
        return standings.leader
    lowest = min(means[each] for each in able)
    winner = next(each for each in able if means[each] <= lowest + 1e-9)
    if standings.zero in sound:
        zero = means[standings.zero]
    else:  # the yardstick failed, and the trial that stands in for it was not in the finals
        levels = standings.whole.levels(standings.entrants)
        searched = dict(zip(levels.entrants, levels.costs.tolist(), strict=True))
        link = max(sound, key=lambda each: (each in searched, each.runs))
        zero = means[link] - searched.get(link, 0) + searched.get(standings.zero, 0)
    for entrant in sound:
        standings.score(entrant, means[entrant] - zero)
    return winner


class _Belief:
    """The finalists' true costs: what the search suggests, corrected by the fresh runs."""

    def __init__(self, task: Task, finalists: list[Entrant], noise: float) -> None:
        self._finalists, self._noise, self._board = finalists, noise, task.standings.whole
        yardstick, count = task.standings.yardstick, len(finalists)
        self._prior, covariance = np.zeros(count), np.eye(count) * noise**2
        if others := [at for at, each in enumerate(finalists) if each is not yardstick]:
            points = np.array([finalists[at].point for at in others])
            self._prior[others], block = task.model.posterior(points)
            # Only differences matter, and the model is surer of them than it has reason to be.
            block += block.mean() - block.mean(0) - block.mean(1)[:, None]
            covariance[np.ix_(others, others)] = 3 * block + np.eye(len(others)) * noise**2 / 40
        if len(others) < count and others:
            # The defaults may lie outside the space, so the yardstick's own results speak for it.
            link = max(others, key=lambda at: finalists[at].runs)
            if len(gaps := self._board.against(yardstick, finalists[link])):
                self._prior[0] = self._prior[link] + gaps.mean()
                covariance[0, 0] = 4 * noise**2 / len(gaps)
        self._precision = np.linalg.inv(covariance)

    def means(self) -> dict[Entrant, float]:
        """The expected cost of each finalist."""
        rows = [self._board.costs(each) for each in self._finalists]
        cells = sorted({cell for row in rows for cell in row if cell >= FINALS})
        costs = np.array([[row.get(cell, np.nan) for row in rows] for cell in cells])
        precision, pull = self._precision, self._precision @ self._prior
        if cells:
            ran = ~np.isnan(costs)
            centred = np.nan_to_num(costs - np.nanmean(costs, axis=1, keepdims=True))
            pairing = np.diag(ran.sum(0)) - (ran / ran.sum(1, keepdims=True)).T @ ran
            precision = precision + pairing / self._noise**2
            pull = pull + centred.sum(0) / self._noise**2
        means = np.linalg.solve(precision, pull).tolist()
        return dict(zip(self._finalists, means, strict=True))
