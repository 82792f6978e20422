"""Keeps the compared runs of one instance and seed on one CPU model.

A time budget buys more work on a faster CPU. Variants are compared on the same instance and seed,
so none is favoured if all of those runs had the same model. The first worker to take one decides.
"""

from collections.abc import Collection, Iterable, Mapping

from pipeline.workers.messages import Plain

#: Runs wait for this many seconds for a model that no worker has, since its node may be starting.
PATIENCE = 60.0


class Pairing:
    def __init__(self) -> None:
        #: The models that runs no longer wait for.
        self.given_up: set[str] = set()
        self._paired: set[int] = set()  # the unfinished tasks to which the rule applies
        self._models: dict[tuple[str, int], str] = {}  # by instance and seed
        self._missed_since: dict[str, float] = {}

    @property
    def is_used(self) -> bool:
        return bool(self._models)

    def add(self, tasks: Iterable[Plain], models: Mapping[int, str]) -> None:
        """`models` has the `cpu_model` of each task that has one."""
        self._paired.update(models)
        for task in tasks if models else ():
            if model := models.get(task[0]):
                self._models.setdefault(_instance_and_seed(task), model)

    def forget(self, ids: Iterable[int]) -> None:
        if self._paired:
            self._paired.difference_update(ids)

    def model_for(self, task: Plain) -> str | None:
        """None if any will do."""
        model = self._models.get(_instance_and_seed(task)) if task[0] in self._paired else None
        return None if model in self.given_up else model

    def taken(self, task: Plain, model: str) -> None:
        if task[0] in self._paired:
            self._models[_instance_and_seed(task)] = model

    def review(self, present: Collection[str], wanted: Iterable[str], now: float) -> None:
        """Give up the models that tasks have wanted for too long, until a worker has them again."""
        missed = (model for model in [*wanted, *self.given_up] if model not in present)
        self._missed_since = {model: self._missed_since.get(model, now) for model in missed}
        self.given_up = {m for m, since in self._missed_since.items() if now - since > PATIENCE}


def _instance_and_seed(task: Plain) -> tuple[str, int]:
    return task[2], task[5]
