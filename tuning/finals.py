"""The end of a race: the best few and the yardstick meet on seeds that the search never used.

The search picked the finalists for their results, so those results flatter them. They count
only through the model, which has already discounted the luck.
"""

from collections.abc import Iterator

import numpy as np

from tuning.cells import FINALS
from tuning.entrant import Entrant
from tuning.model import Model
from tuning.paired import clearly_worse
from tuning.procedure import Procedure

MOST_FINALISTS = 5  # beside the yardstick
_BLOCK = 4  # runs in a step


def hold_finals(race: Procedure, model: Model | None) -> Iterator[None]:
    finalists = _finalists(race, model)
    belief = _Belief(race, finalists, model)
    for entrant in race.entrants:
        if entrant.state != "failed":
            entrant.state = "finalist" if entrant in finalists else "dropped"
    asked = dict.fromkeys(finalists, 0)  # of those still in the running
    while True:
        while race.may_add(race.width) and 1 < len(asked) <= race.room(asked):
            block = min(_BLOCK, race.room(asked) // len(asked))
            for entrant, count in asked.items():
                race.start(entrant, range(FINALS + count, FINALS + count + block))
                asked[entrant] += block
        if not (step := (yield from race.oldest())):
            break
        asked = {each: asked[each] for each in asked if each.state != "failed"}
        if race.queue and race.queue[0].cells == step.cells:
            continue  # the round is not over
        means = belief.means()
        if leader := min(filter(race.can_win, asked), key=means.__getitem__, default=None):
            losers = [e for e in asked if clearly_worse(e.against(leader, FINALS), belief.noise)]
            asked = {each: asked[each] for each in asked if each not in losers}
    _crown(race, belief.means())


def _finalists(race: Procedure, model: Model | None) -> list[Entrant]:
    """The yardstick first, so that it wins a tie."""
    places = min(MOST_FINALISTS, max(2, race.room() // 20))
    chosen = [race.yardstick] if race.yardstick.state != "failed" else []
    if model is None:
        return chosen
    best = [each for each in model.ranking() if each.state != "dropped"]
    # The model's own favourite draws on all trials at once, and often beats each of them.
    if race.room() >= 6 and (params := race.sampler.optimum(model)):
        favourite = race.enter(params)
        if favourite.state not in ("failed", "dropped"):
            best.insert(0, favourite)
    if race.leader.state != "failed":
        best.insert(1, race.leader)
    return chosen + [each for each in dict.fromkeys(best) if each is not race.yardstick][:places]


def _crown(race: Procedure, means: dict[Entrant, float]) -> None:
    sound = [each for each in means if each.costs and each.state != "failed"]
    if not (able := [each for each in sound if race.can_win(each)]):
        return
    lowest = min(means[each] for each in able)
    winner = next(each for each in able if means[each] <= lowest + 1e-9)
    if race.yardstick in sound:
        zero = means[race.yardstick]
    else:
        zero = means[winner] - (race.lead_over_yardstick(winner) or 0)
    for entrant in sound:
        entrant.lead = round(means[entrant] - zero, 9) + 0.0
    race.follow(winner)


class _Belief:
    """The finalists' true costs: what the search suggests, corrected by the fresh runs."""

    def __init__(self, race: Procedure, finalists: list[Entrant], model: Model | None) -> None:
        self._finalists, count = finalists, len(finalists)
        self.noise = model.evidence.noise if model else 1.0
        self._prior, covariance = np.zeros(count), np.eye(count) * self.noise**2
        others = [at for at, each in enumerate(finalists) if each is not race.yardstick]
        if model and others:
            points = np.array([finalists[at].point for at in others])
            self._prior[others], block = model.posterior(points)
            # Only differences matter, and the model may be wrong about any one of them.
            block += block.mean() - block.mean(0) - block.mean(1)[:, None]
            covariance[np.ix_(others, others)] = block + np.eye(len(others)) * self.noise**2 / 200
        if len(others) < count and others:
            # The defaults may lie outside the space, so the yardstick's own results speak for it.
            link = max(others, key=lambda at: finalists[at].runs)
            if len(gaps := race.yardstick.against(finalists[link])):
                self._prior[0] = self._prior[link] + gaps.mean()
                covariance[0, 0] = 4 * self.noise**2 / len(gaps)
        self._precision = np.linalg.inv(covariance)

    def means(self) -> dict[Entrant, float]:
        """The expected cost of each finalist."""
        cells = sorted({cell for each in self._finalists for cell in each.costs if cell >= FINALS})
        costs = np.array([[each.costs.get(c, np.nan) for each in self._finalists] for c in cells])
        precision, pull = self._precision, self._precision @ self._prior
        if cells:
            ran = ~np.isnan(costs)
            centred = np.nan_to_num(costs - np.nanmean(costs, axis=1, keepdims=True))
            pairing = np.diag(ran.sum(0)) - (ran / ran.sum(1, keepdims=True)).T @ ran
            precision = precision + pairing / self.noise**2
            pull = pull + centred.sum(0) / self.noise**2
        means = np.linalg.solve(precision, pull).tolist()
        return dict(zip(self._finalists, means, strict=True))
