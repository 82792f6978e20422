"""Makes the instances of a study, each once, after seeing that there are not too many."""

import itertools
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.study.document import Document
from pipeline.study.spec import MAX_RUNS, StudySpec, TuneSpec
from solvers.errors import InputError
from solvers.external.formulating import find_problem, formulation_for
from solvers.problems.instance import Instance
from solvers.problems.limits import Size
from solvers.sets.resolve import entry_size, formulated, instances_from_entry

MAX_VARIANTS = 10_000


@dataclass
class InstanceLoader:
    document: Document
    spec: StudySpec
    base: Path
    note: Callable[[str], None]
    total: Size = field(default_factory=Size)
    #: By entry, so that variants which tune on the same instances share them.
    loaded: dict[str, list[Instance]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.note_once = cache(self.note)  # a generator's base is read for its size too
        with self.document.at("problem"):
            named = self.spec.problem
            problem = None if named is None else find_problem(named, self.base)
        with self.document.at("objective"):
            self.formulation = formulation_for(problem, self.spec.objective, self.base)
        self.first: Instance | None = None

    def instances(self, entries: list[Any], place: list[str]) -> list[Instance]:
        found: list[Instance] = []
        for index, entry in enumerate(entries):
            with self.document.at(*place, index):
                given = isinstance(entry, Instance)
                more = [formulated(entry, self.formulation)] if given else self.load(entry)
                found += map(self.with_same_objective, more)
        return distinct_instances(found, self.note)

    def with_same_objective(self, instance: Instance) -> Instance:
        """Refuse an instance with another objective than the first: values would not compare."""
        first = self.first = self.first or instance
        if instance.criterion.key != first.criterion.key:
            raise InputError(
                f"{instance.name} has the objective {instance.objective}, but {first.name} has "
                f"{first.objective}. Give the study one `objective`."
            )
        return instance

    def load(self, entry: Any) -> list[Instance]:
        if (key := _key_of(entry)) not in self.loaded:
            try:
                self.loaded[key] = instances_from_entry(
                    entry,
                    base=self.base,
                    note=self.note_once,
                    total=self.total,
                    formulation=self.formulation,
                )
            except MemoryError:
                self.loaded.clear()
        if key not in self.loaded:  # out here, where the half-made instances are freed
            raise InputError("the instances do not fit into memory. Use fewer, or split the study.")
        return self.loaded[key]

    def require_small_enough(self, counting_tests: bool) -> None:
        """Count what generators and sets would give, before any of it is made."""
        sections = {("instances",): self.spec.instances} | {
            ("variants", name, "tune", "instances"): given.tune.instances
            for name, given in self.spec.variants.items()
            if given.tune
        }
        sizes: dict[str, tuple[tuple[str | int, ...], Size]] = {}
        tests = everything = 0
        for section, entries in sections.items():
            for index, entry in enumerate(entries):
                if everything > MAX_RUNS or isinstance(entry, Instance) or _key_of(entry) in sizes:
                    continue
                with self.document.at(*section, index):
                    size = entry_size(entry, base=self.base, note=self.note_once)
                sizes[_key_of(entry)] = (*section, index), size
                everything += size.instances
                tests += size.instances * (section == ("instances",))
        self.require_within_limits(tests * counting_tests)
        for place, size in sizes.values():
            with self.document.at(*place):
                self.total.add(size)

    def require_within_limits(self, instances: int) -> None:
        variants = runs = 0
        for given in self.spec.variants.values():
            combinations = 0 if given.results else math.prod(map(len, given.grid.values()))
            variants += combinations
            runs += combinations * instances * len(self.spec.seeds)
            runs += combinations * (given.tune.most_whole_runs or 0) if given.tune else 0
        for count, limit, what in (variants, MAX_VARIANTS, "variants"), (runs, MAX_RUNS, "runs"):
            if count > limit:
                message = (
                    f"this is at least {count:,} {what}; a study may have {limit:,}. Split it."
                )
                raise self.document.error((), message)

    def training(
        self, spec: TuneSpec | None, tests: list[Instance], place: list[str]
    ) -> tuple[list[Instance], list[str]]:
        """The instances to tune on, and the names of those that are also tested."""
        if spec is None:
            return [], []
        instances = self.instances(spec.instances, [*place, "instances"])
        tested = {instance.digest: instance.name for instance in tests}
        overlap = [instance for instance in instances if instance.digest in tested]
        if overlap and not spec.allow_overlap:
            raise self.document.error(
                [*place, "instances"],
                f"{len(overlap)} of the tuning instances are also test instances: "
                f"{overlap[0].name} has the same data as {tested[overlap[0].digest]}. That would "
                "flatter the tuned variant. Tune on others, or set `allow_overlap: true`.",
            )
        return instances, [instance.name for instance in overlap]


def _key_of(entry: Any) -> str:
    """Equal for entries that are written alike."""
    return json.dumps(entry, skipkeys=True, default=lambda value: f"<{id(value)}>")


def distinct_instances(instances: list[Instance], note: Callable[[str], None]) -> list[Instance]:
    """Each content once, since an instance is the unit of the statistics, and each name once."""
    kept: dict[str, Instance] = {}
    names: set[str] = set()
    for instance in instances:
        if twin := kept.get(instance.digest):
            same = "is listed again" if twin.name == instance.name else f"equals {twin.name}"
            note(f"{instance.name} {same}, so it is run and counted once.")
            continue
        if instance.name in names:
            name = unused_name(instance.name, names)
            note(f"Two different instances are called {instance.name}: the later is now {name}.")
            instance = replace(instance, name=name)
        kept[instance.digest] = instance
        names.add(instance.name)
    return list(kept.values())


def unused_name(name: str, taken: set[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)
