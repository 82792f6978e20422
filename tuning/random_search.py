"""`method: random`: random configurations get equal runs, and the best mean wins."""

from collections.abc import Iterator

from tuning.importances import explain
from tuning.model import Model
from tuning.procedure import Procedure

RUNS_PER_TRIAL = 20


class RandomSearch(Procedure):
    def search(self) -> Iterator[None]:
        # Once over the instances, within limits; and a small cap still gets four trials.
        runs = min(max(self.instances, 5), RUNS_PER_TRIAL, max(self.room() // 4, 1))
        cells = range(runs)
        self.start(self.yardstick, cells)
        while True:
            while self.may_add(self.settings.parallel) and self.room() >= runs:
                if self.exhausted():
                    break
                self.start(self.newcomer(), cells)
            if not (step := (yield from self.oldest())):
                break
            self.complete(step.entrant)
        model = Model(self.space.dimensions)
        explain(self, model if model.update(self.entrants, thorough=True) else None)
