"""From a study's keys to all that it needs: instances, solvers and parameters, fully checked."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any

from pipeline.report.factors import check_factors
from pipeline.store.manifest import InstanceEntry
from pipeline.study import programs
from pipeline.study.document import Document
from pipeline.study.spec import MAX_RUNS, StudySpec, TuneSpec, VariantSpec
from solvers.catalog import require_fit
from solvers.engine.budget import Budget
from solvers.engine.parameters import Value
from solvers.engine.solver import Solver
from solvers.errors import InputError
from solvers.external.finding import find_solver
from solvers.external.formulating import find_problem, formulation_for
from solvers.external.program import Program
from solvers.external.source import Source
from solvers.problems.instance import Instance
from solvers.problems.limits import Size
from solvers.sets.resolve import entry_size, formulated, instances_from_entry
from tuning.space import PROBES, Space

MAX_VARIANTS = 10_000

Note = Callable[[str], None]


@dataclass(frozen=True)
class Tuning:
    spec: TuneSpec
    instances: list[Instance]
    fixed: dict[str, Any]
    space: Space
    overlap: list[str]
    #: The untuned variant that runs its baseline; empty if it has none.
    default_variant: str = ""


@dataclass(frozen=True, eq=False)
class Variant:
    name: str
    source: Source
    solver: Solver
    params: dict[str, Value]  # for a tuned variant, its baseline or else some valid ones
    budget: Budget | None
    family: str | None = None
    grid: dict[str, Value] = field(default_factory=dict)
    tuning: Tuning | None = None


@dataclass(frozen=True)
class Plan:
    spec: StudySpec
    text: str
    instances: list[Instance]
    variants: list[Variant]


def plan_study(
    document: Document, spec: StudySpec, base: Path, note: Note, only: Sequence[str] = ()
) -> Plan:
    """`only` keeps the test instances whose names match one of these shell-style patterns."""
    planner = _Planner(document, spec, base, note)
    planner.require_small_enough(counting_tests=not only)
    instances = planner.instances(spec.instances, ["instances"])
    with planner.at("report"):
        grids = {key for variant in spec.variants.values() for key in variant.grid}
        check_factors(spec.report, [InstanceEntry.of(each) for each in instances], grids)
    for pattern in only:
        if not any(fnmatchcase(instance.name, pattern) for instance in instances):
            example = instances[0].name
            raise InputError(f"no instance's name matches {pattern!r}. One is {example!r}.")
    if only:
        instances = [i for i in instances if any(fnmatchcase(i.name, each) for each in only)]
    planner.require_within_limits(len(instances))
    variants = [
        variant
        for name, given in spec.variants.items()
        for variant in planner.variants(name, given, instances)
    ]
    name, count = Counter(variant.name for variant in variants).most_common(1)[0]
    if count > 1:
        raise document.error(["variants"], f"{count} variants would be called {name!r}.")
    return Plan(spec, document.text, instances, _with_baselines(variants))


@dataclass
class _Planner:
    document: Document
    spec: StudySpec
    base: Path
    note: Note
    total: Size = field(default_factory=Size)
    #: By entry, so that variants which tune on the same instances share them.
    loaded: dict[str, list[Instance]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.note_once = cache(self.note)  # a generator's base is read for its size too
        with self.at("problem"):
            named = self.spec.problem
            problem = None if named is None else find_problem(named, self.base)
        with self.at("objective"):
            self.formulation = formulation_for(problem, self.spec.objective, self.base)
        self.first: Instance | None = None

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.document.error(place, str(error)) from None

    def instances(self, entries: list[Any], place: list[str]) -> list[Instance]:
        found: list[Instance] = []
        for index, entry in enumerate(entries):
            with self.at(*place, index):
                given = isinstance(entry, Instance)
                more = [formulated(entry, self.formulation)] if given else self.load(entry)
                found += map(self.admitted, more)
        return distinct_instances(found, self.note)

    def admitted(self, instance: Instance) -> Instance:
        """Values of different objectives cannot be compared."""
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
                with self.at(*section, index):
                    size = entry_size(entry, base=self.base, note=self.note_once)
                sizes[_key_of(entry)] = (*section, index), size
                everything += size.instances
                tests += size.instances * (section == ("instances",))
        self.require_within_limits(tests * counting_tests)
        for place, size in sizes.values():
            with self.at(*place):
                self.total.add(size)

    def require_within_limits(self, instances: int) -> None:
        variants = runs = 0
        for given in self.spec.variants.values():
            combinations = math.prod(map(len, given.grid.values()))
            variants += combinations
            runs += combinations * instances * len(self.spec.seeds)
            runs += combinations * (given.tune.runs or 0) if given.tune else 0
        for count, limit, what in (variants, MAX_VARIANTS, "variants"), (runs, MAX_RUNS, "runs"):
            if count > limit:
                message = (
                    f"this is at least {count:,} {what}; a study may have {limit:,}. Split it."
                )
                raise self.document.error((), message)

    def variants(self, name: str, given: VariantSpec, tests: list[Instance]) -> Iterator[Variant]:
        place = ["variants", name]
        with self.at(*place, "command" if given.command else "solver"):
            if given.command:
                source = programs.program_source(given, self.base)
            else:
                source = find_solver(given.solver, base=self.base, files=given.files)
            solver = source.load()
        training, overlap = self.training(given.tune, tests, [*place, "tune"])
        instances = [*tests, *training]
        with self.at(*place, "command" if given.command else "solver"):
            for instance in instances:
                require_fit(solver, instance)
        budget = (given.budget or self.spec.budget).budget()
        if isinstance(solver, Program):
            with self.at(*place, "command"):
                programs.check_command(solver, given, budget, instances)
            for warning in programs.warnings(name, solver, given, budget):
                self.note(warning)

        idle: set[str] | None = None  # in every combination of the grid so far
        for values in itertools.product(*given.grid.values()):
            point = dict(zip(given.grid, values, strict=True))
            fixed = given.params | point
            params = self.params(solver, given.params, point, place)
            grid = {key: params[key] for key in point}
            label = ",".join(f"{key}={_as_typed(value)}" for key, value in grid.items())
            tuning = None
            if given.tune:
                from tuning.tuners import check_tuning

                with self.at(*place, "tune"):
                    space = check_tuning(solver, fixed, given.tune.settings())
                    if isinstance(solver, Program):
                        programs.require_values(solver, set(space.names) - space.always_present)
                tuning, params = Tuning(given.tune, training, fixed, space, overlap), space.example
                idle = (
                    space.seldom_active() if idle is None else idle and idle & space.seldom_active()
                )
            full_name, family = (f"{name}[{label}]", name) if grid else (name, None)
            yield Variant(full_name, source, solver, params, budget, family, grid, tuning)
        if idle:
            self.note(
                f"warning: in none of {PROBES:,} random configurations of {name} is any of these "
                f"active: {', '.join(sorted(idle))}. Check their `when`."
            )

    def params(
        self, solver: Solver, fixed: dict[str, Any], point: dict[str, Any], place: list[str]
    ) -> dict[str, Value]:
        for section, values in ("params", fixed), ("grid", point):
            for key, value in values.items():
                with self.at(*place, section):
                    plain = isinstance(value, bool | int | float | str)
                    if not plain or (isinstance(value, float) and not math.isfinite(value)):
                        raise InputError(
                            f"{key} needs one number, text or truth value, not {value!r}. "
                            "To try several, list them under `grid`."
                        )
                    # Each alone first, so that a mistake is blamed on the section that holds it.
                    replace(solver, constraints=()).resolve({key: value})
        with self.at(*place, "grid" if point else "params"):
            return solver.resolve(fixed | point)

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


def distinct_instances(instances: list[Instance], note: Note) -> list[Instance]:
    """Each content once, since an instance is the unit of the statistics, and each name once."""
    kept: dict[str, Instance] = {}
    names: set[str] = set()
    for instance in instances:
        if twin := kept.get(instance.digest):
            same = "is listed again" if twin.name == instance.name else f"equals {twin.name}"
            note(f"{instance.name} {same}, so it is run and counted once.")
            continue
        if instance.name in names:
            name = _unused(instance.name, names)
            note(f"Two different instances are called {instance.name}: the later is now {name}.")
            instance = replace(instance, name=name)
        kept[instance.digest] = instance
        names.add(instance.name)
    return list(kept.values())


def _with_baselines(variants: list[Variant]) -> list[Variant]:
    """Tie each tuning to the untuned twin that runs its baseline, and add one if need be."""
    planned = list(variants)
    for index, variant in enumerate(variants):
        if variant.tuning is None or variant.tuning.space.baseline is None:
            continue
        setting = variant.solver.fingerprint, variant.params, variant.budget
        twins = (v for v in planned if (v.solver.fingerprint, v.params, v.budget) == setting)
        twin = next((each for each in twins if each.tuning is None), None)
        if twin is None:
            suffix = "default" if variant.tuning.space.baseline_kind == "defaults" else "start"
            name = _unused(f"{variant.name}-{suffix}", {each.name for each in planned})
            family = variant.family and f"{variant.family}-{suffix}"
            planned.append(twin := replace(variant, name=name, family=family, tuning=None))
        planned[index] = replace(variant, tuning=replace(variant.tuning, default_variant=twin.name))
    return planned


def _unused(name: str, taken: set[str]) -> str:
    numbered = (f"{name} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def _as_typed(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
