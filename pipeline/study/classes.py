"""Classes of instances, each of which has a tuning and a winner of its own under `per`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pipeline.report.factors import factor_names, level_of, natural_order
from solvers.engine.parameters import Value
from solvers.errors import InputError, suggest
from solvers.problems.instance import Instance


def class_of(instance: Instance, per: Sequence[str]) -> str:
    """Such as "[jobs=20,machines=5]". Without factors, all instances are of the class ""."""
    levels = ",".join(f"{factor}={level_of(instance, factor)}" for factor in per)
    return levels and f"[{levels}]"


def split_into_classes(instances: list[Instance], per: Sequence[str]) -> dict[str, list[Instance]]:
    known = factor_names(instances) if per else []
    for factor in (each for each in per if each not in known):
        raise InputError(
            f"the tuning instances have no factor {factor!r}. {suggest(factor, known)}"
        )
    classes: dict[str, list[Instance]] = {}
    for instance in instances:
        classes.setdefault(class_of(instance, per), []).append(instance)
    return {name: classes[name] for name in sorted(classes, key=natural_order)}


def require_classes(tests: list[Instance], per: Sequence[str], tuned: Sequence[str]) -> None:
    known = set(tuned)
    for instance in tests if per else []:
        if (name := class_of(instance, per)) not in known:
            raise InputError(
                f"the test instance {instance.name} is of the class {name}, which has no tuning "
                f"instance. These classes have some: {', '.join(tuned[:12])}."
            )


class Winners(NamedTuple):
    """The parameters that a variant uses on each class."""

    per: Sequence[str]
    params: Mapping[str, Mapping[str, Value]]

    @property
    def common(self) -> dict[str, Value]:
        """Those that are the same in every class."""
        first, *others = self.params.values()
        return {k: v for k, v in first.items() if all(each.get(k) == v for each in others)}
