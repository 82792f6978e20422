"""An instance as a store keeps it. Reading it back runs none of the user's code."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from solvers.external.own_code import OwnCode
from solvers.external.own_objective import OwnObjective
from solvers.external.own_problem import OwnProblem
from solvers.external.source import Source
from solvers.problems.instance import Instance, instance_from, without_unused
from solvers.problems.opaque import OPAQUE
from solvers.problems.registry import built_in_problem

_DECLARED = ("name", "scale", "decimals", "origin")


def stored_form(instance: Instance) -> tuple[dict[str, Any], Source | None]:
    """Its JSON form, and the user's code that the form refers to."""
    form, objective = without_unused(instance).to_dict(), instance.criterion
    if not isinstance(objective, OwnObjective):
        return form, None
    source = objective.code.given
    assert isinstance(source, Source)
    own = {"code": source.fingerprint, **{key: getattr(objective, key) for key in _DECLARED}}
    if isinstance(problem := instance.own_problem, OwnProblem):
        own |= {"axes": problem.axes, "checked_by": problem.checked_by}
    return form | {"own code": own}, source


def from_stored_form(form: dict[str, Any], source_of: Callable[[str], bytes]) -> Instance:
    if (own := form.pop("own code", None)) is None:
        return (OPAQUE if form["problem"] == OPAQUE.name else Instance).from_dict(form)
    code = OwnCode(Source.from_bytes(source_of(own["code"])))
    objective = OwnObjective(code=code, **{key: own[key] for key in _DECLARED})
    best_known = form.pop("best_known", None)
    if "axes" in own:
        axes = {name: tuple(each) for name, each in own["axes"].items()}
        instance = instance_from(
            form, OwnProblem(form["problem"], axes, objective, own["checked_by"])
        )
    else:
        instance = instance_from(form, built_in_problem(form["problem"]))
    return replace(instance, criterion=objective, best_known=best_known)
