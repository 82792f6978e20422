"""The properties of instances that results are grouped by."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeline.report.settings import ReportSettings
from pipeline.report.wording import spelled
from pipeline.store.manifest import InstanceEntry
from solvers.engine.shop import Ints
from solvers.problems.instance import Instance

SIZE = ("problem", "jobs", "machines")
#: These tell one instance of a kind from another, and are no property of it.
_IDENTITY = ("replicate", "seed", "base")
_MOST_LEVELS = 16
UNSET = "not set"


class Grouping(NamedTuple):
    levels: list[str]  # in order
    codes: Ints  # for each instance or variant, the index of its level


def group(labels: Sequence[str], first: Iterable[str] = ()) -> Grouping:
    present = set(labels)
    wanted = (each for each in first if each in present)
    levels = list(dict.fromkeys([*wanted, *sorted(present, key=natural_order)]))
    place = {level: index for index, level in enumerate(levels)}
    return Grouping(levels, np.array([place[label] for label in labels], dtype=np.int64))


def natural_order(label: str) -> tuple[int, list[str | float], str]:
    """Numbers by value, then text with the numbers in it by value."""
    if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?", label):
        return 0, [float(label)], label
    parts = re.split(r"(\d+)", label)
    return 1, [float(part) if index % 2 else part for index, part in enumerate(parts)], label


def level_of(instance: InstanceEntry | Instance, factor: str) -> str:
    return spelled(
        getattr(instance, factor) if factor in SIZE else instance.factors.get(factor, UNSET)
    )


def class_key(instance: InstanceEntry | Instance, factors: Sequence[str]) -> str:
    """Equal for the instances of one class. Without factors, each instance is its own."""
    return "\t".join(level_of(instance, each) for each in factors) if factors else instance.digest


def factor_names(instances: Sequence[InstanceEntry | Instance]) -> list[str]:
    return list(dict.fromkeys([*SIZE, *{key: None for each in instances for key in each.factors}]))


class Factors:
    def __init__(self, instances: Sequence[InstanceEntry], settings: ReportSettings) -> None:
        self._instances, self.settings = instances, settings
        self._groupings: dict[str, Grouping] = {}
        self.names = factor_names(instances)

    def __getitem__(self, factor: str) -> Grouping:
        if factor not in self._groupings:
            labels = self.settings.levels.get(factor, {})
            levels = (level_of(each, factor) for each in self._instances)
            self._groupings[factor] = group([labels.get(at, at) for at in levels], labels.values())
        return self._groupings[factor]

    @cached_property
    def varying(self) -> list[str]:
        """Those worth a plot. A setting that only tells the problems apart is not."""
        found = []
        for name in self.names:
            if name in _IDENTITY or (given := len(set(self[name].levels) - {UNSET})) < 2:
                continue
            if name in SIZE or (
                given <= _MOST_LEVELS and self.count(["problem", name]) > self.count(["problem"])
            ):
                found.append(name)
        return found

    @cached_property
    def classes(self) -> list[str]:
        """The factors whose combinations are the classes of the tables."""
        if self.settings.classes is not None:
            return self.settings.classes
        return [name for name in self.varying if name in SIZE] or self.varying[:2]

    def combine(self, factors: Sequence[str]) -> Ints:
        """For each instance, the index of its combination of levels among those that occur."""
        codes = np.zeros(len(self._instances), dtype=np.int64)
        for name in factors:
            codes = np.unique(
                codes * len(self[name].levels) + self[name].codes, return_inverse=True
            )[1]
        return codes

    def count(self, factors: Sequence[str]) -> int:
        return int(self.combine(factors).max(initial=-1)) + 1

    def describe(self, factors: Sequence[str]) -> dict[str, list[str]]:
        """By each factor's label, its level in each combination."""
        examples = np.unique(self.combine(factors), return_index=True)[1]
        return {
            self.settings.label(name): [
                self[name].levels[code] for code in self[name].codes[examples].tolist()
            ]
            for name in factors
        }
