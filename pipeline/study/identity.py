"""Names runs by content: a key for each result, and a run_id for each use of one."""

import json
from collections.abc import Mapping
from hashlib import blake2b
from typing import Any

from pipeline.store.rows import PlannedRun
from pipeline.study.plan import Variant
from solvers.engine.parameters import Value
from solvers.problems.instance import Instance
from solvers.problems.registry import later_revisions


def as_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, ensure_ascii=False)


def digest(text: str) -> str:
    return blake2b(text.encode("utf-8", "surrogatepass"), digest_size=16).hexdigest()


class KeyedInstance:
    """An instance as one study uses it.

    What a row says of its instance is part of its run_id. So after a new name or best-known value,
    the results are reused in new rows, and no current row is out of date.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        factors = as_json(dict(instance.factors))
        named = instance.problem, instance.name, instance.digest, factors
        self.columns = (*named, instance.jobs, instance.machines, instance.best_known)
        revision = later_revisions([instance.problem]).get(instance.problem, "")
        self.identity = digest(as_json(self.columns) + revision)
        #: Equal for instances that give the same results.
        self.signature = instance.digest + revision


class Setting:
    """A variant with all its parameters decided: its comparison, or one trial of its tuning."""

    def __init__(
        self, study: str, variant: Variant, params: Mapping[str, Value], trial: int | None = None
    ) -> None:
        self.variant, self.params = variant, params
        phase = "compare" if trial is None else "tune"
        budget = as_json(variant.budget.to_dict() if variant.budget else {})
        named = study, phase, variant.name, trial, variant.source.name
        code = variant.solver.fingerprint
        self.columns = (*named, code, as_json(dict(params)), budget)
        computed = code, as_json(variant.solver.keyed(params)), budget
        #: What its runs' ids depend on.
        self.defining = (*named, *computed)
        #: Equal for settings that give the same results.
        self.signature = digest(as_json(computed))
        self._identity = digest(as_json(self.defining))

    def run_id(self, keyed: KeyedInstance, seed: int) -> str:
        return digest(f"{self._identity}{keyed.identity}{seed}")

    def planned(self, keyed: KeyedInstance, seed: int) -> PlannedRun:
        key = digest(f"{self.signature}{keyed.signature}{seed}")
        variant, shop = self.variant, keyed.instance.shop
        timed = (variant.budget or variant.solver.own_budget(shop, self.params)).timed
        return PlannedRun(self.run_id(keyed, seed), key, *self.columns, timed, *keyed.columns, seed)
