"""Names runs by content: a key for each result, and a run_id for each use of one.

A key is a hash of the solver's fingerprint, parameters and budget, the instance's digest, its
problem's revision and the seed. It also covers any label of the instance that a program is given.
A run_id adds the study, phase, variant and trial, and all that a row says of its instance.
"""

import json
from collections.abc import Mapping
from hashlib import blake2b
from typing import Any, NamedTuple

from pipeline.store.rows import PlannedRun
from pipeline.study.plan import Variant
from pipeline.study.tuning_plan import shortened
from solvers.engine.parameters import Value
from solvers.problems.instance import Instance
from solvers.problems.registry import later_revisions


def as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


def digest(text: str) -> str:
    return blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16).hexdigest()


class _InstanceColumns(NamedTuple):
    """Hashed in this order, so a new field would rename every run."""

    problem: str
    instance: str
    instance_digest: str
    factors: str
    jobs: int
    machines: int
    best_known: float | None


class _SettingColumns(NamedTuple):
    study: str
    phase: str
    variant: str
    trial: int | None
    solver: str
    code: str
    params: str
    budget: str


class KeyedInstance:
    """An instance as one study uses it.

    What a row says of its instance is part of its run_id. So after a new name or best-known value,
    the results are reused in new rows, and no current row is out of date. The objective is part of
    the digest.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.columns = _InstanceColumns(
            problem=instance.problem,
            instance=instance.name,
            instance_digest=instance.digest,
            factors=as_json(dict(instance.factors)),
            jobs=instance.jobs,
            machines=instance.machines,
            best_known=instance.best_known,
        )
        revision = later_revisions([instance.problem]).get(instance.problem, "")
        self.identity = digest(as_json(self.columns) + revision)
        #: Equal for instances that give the same results.
        self.signature = instance.digest + revision


class Setting:
    """A variant with all its parameters decided: its comparison, or one trial of its tuning."""

    def __init__(
        self,
        study: str,
        variant: Variant,
        params: Mapping[str, Value],
        phase: str = "compare",
        name: str | None = None,
        trial: int | None = None,
        share: float = 1.0,
    ) -> None:
        """`name` replaces the variant's, and `share` shortens its budget."""
        self.variant, self.params, self._share = variant, params, share
        budget = (
            shortened(variant.budget, share) if variant.budget and share < 1 else variant.budget
        )
        self.columns = _SettingColumns(
            study=study,
            phase=phase,
            variant=name or variant.name,
            trial=trial,
            solver=variant.source.name,
            code=variant.solver.fingerprint,
            params=as_json(dict(params)),
            budget=as_json(budget.to_dict() if budget else {}),
        )
        #: The columns as they enter its runs' ids, which is without unused later parameters.
        self.defining = keyed = self.columns._replace(params=as_json(variant.solver.keyed(params)))
        #: Equal for settings that give the same results.
        self.signature = digest(as_json([keyed.code, keyed.params, keyed.budget]))
        self._identity = digest(as_json(self.defining))

    def run_id(self, keyed: KeyedInstance, seed: int) -> str:
        return digest(f"{self._identity}{keyed.identity}{seed}{self._labels(keyed)}")

    def _labels(self, keyed: KeyedInstance) -> str:
        seen = self.variant.solver.labels_seen(keyed.instance)
        return seen and f" {seen}"

    def planned(self, keyed: KeyedInstance, seed: int) -> PlannedRun:
        variant, shop, objective = self.variant, keyed.instance.shop, keyed.instance.criterion
        key = digest(f"{self.signature}{keyed.signature}{seed}{self._labels(keyed)}")
        timed = (variant.budget or variant.solver.own_budget(shop, self.params)).timed
        timed |= not (variant.budget or variant.solver.in_process)  # it may keep its own time
        # The groups of columns are in a PlannedRun's order. By keyword, this takes twice as long.
        asked = *self.columns, timed, *keyed.columns, seed
        measured = objective.name, objective.scale, objective.decimals
        return PlannedRun._make((self.run_id(keyed, seed), key, *asked, *measured, self._share))
