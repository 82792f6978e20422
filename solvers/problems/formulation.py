"""The problem and the objective under which a user wants instances read."""

from dataclasses import replace
from typing import NamedTuple

from solvers.errors import InputError
from solvers.objectives.objective import Objective
from solvers.problems.instance import Instance, instance_from
from solvers.problems.protocol import Problem


class Formulation(NamedTuple):
    """None leaves it as each instance has it."""

    problem: Problem | None = None
    objective: Objective | None = None

    def apply(self, instance: Instance) -> Instance:
        """The same numbers. A best-known value stays only if problem and objective do."""
        try:
            return self._with_objective(self._as_problem(instance), instance.criterion)
        except InputError as error:
            raise InputError(f"{instance.name}: {error}") from None

    def _as_problem(self, instance: Instance) -> Instance:
        if self.problem is None or self.problem.key == instance.definition.key:
            return instance
        if instance.definition.opaque:
            raise InputError("it was loaded as opaque. Load its file again, as the other problem.")
        adopted = instance_from(self.problem.adopt(instance), self.problem)
        same_machines = adopted.machines == instance.machines
        return replace(
            adopted,
            name=instance.name,
            job_names=instance.job_names,
            machine_names=instance.machine_names if same_machines else None,
            factors=instance.factors,
            original=instance.original,
        )

    def _with_objective(self, instance: Instance, before: Objective) -> Instance:
        objective = self.objective or (instance.criterion if instance.own_problem else before)
        if objective.key == instance.criterion.key:
            return instance
        if instance.own_problem and objective.name == instance.objective:
            return instance  # a user's cost may have the name of a built-in objective
        changed = replace(instance, criterion=objective, best_known=None)
        changed.definition.require(changed)
        return changed


AS_GIVEN = Formulation()
