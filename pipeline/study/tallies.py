"""How far each phase of each variant has come."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.store.rows import PlannedRun
from pipeline.study.classes import Winners, class_of
from pipeline.study.identity import Setting
from pipeline.study.plan import Plan, Variant
from solvers.problems.instance import Instance
from tuning.protocol import Request

#: A variant is given up once this many runs failed and none worked.
HOPELESS_RUNS = 10


class PendingRun(NamedTuple):
    planned: PlannedRun
    instance: Instance
    owner: "Tally"
    ticket: int | Request  # its place in a Comparison's `missing`, or the tuner's request


class Tally:
    """Counts the runs of one phase of one variant."""

    phase: str

    def __init__(self, variant: Variant, instances: list[Instance], total: int) -> None:
        self.variant, self.instances, self.total = variant, instances, total
        self.name = variant.name  # in the column `variant`
        self.ok = self.failed = 0
        # Of the runs made by this driver, for estimates.
        self.cpu_seconds, self.operations = 0.0, 0

    @property
    def hopeless(self) -> bool:
        return self.ok == 0 and self.failed >= HOPELESS_RUNS

    @property
    def left(self) -> int:
        return 0 if self.hopeless else self.total - self.ok - self.failed

    @cached_property
    def time_limit(self) -> float:
        """Of a run, on average; infinite if some have none."""
        variant = self.variant
        limits = [
            (variant.budget or variant.solver.own_budget(each.shop, variant.params)).seconds_for(
                each.operations
            )
            for each in self.instances
        ]
        return sum(limits) / len(limits)

    def count(self, value: float | None) -> None:
        self.ok += value is not None
        self.failed += value is None


class Comparison(Tally):
    """A variant's runs on every test instance and seed."""

    phase = "compare"

    def __init__(self, variant: Variant, plan: Plan) -> None:
        super().__init__(variant, plan.instances, len(plan.instances) * len(plan.spec.seeds))
        self._study = plan.spec.name
        self.winners: Winners | None = None  # until the tunings that it waits for are done
        self.settings: dict[str, Setting] = {}  # by class
        self.missing = np.ones(self.total, np.bool_)  # neither stored nor handed out

    def open(self, winners: Winners) -> None:
        self.winners = winners
        self.settings = {
            k: Setting(self._study, self.variant, v) for k, v in winners.params.items()
        }

    def setting_for(self, instance: Instance) -> Setting:
        assert self.winners
        return self.settings[class_of(instance, self.winners.per)]

    @property
    def signature(self) -> str:
        """Equal for comparisons that give the same results."""
        return " ".join(key + each.signature for key, each in self.settings.items())
