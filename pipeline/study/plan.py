"""From a study's keys to all that it needs: instances, solvers and parameters, fully checked."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.quoting.quote import read_quote
from pipeline.report.checking import check_factors, check_names
from pipeline.report.factors import factor_names
from pipeline.scalars import as_typed
from pipeline.store.inputs import Inputs
from pipeline.store.manifest import InstanceEntry, QuotedEntry
from pipeline.study import programs
from pipeline.study.borrowing import Loan, choose, stored_loan
from pipeline.study.classes import require_classes, split_into_classes
from pipeline.study.document import Document
from pipeline.study.instance_loader import InstanceLoader, unused_name
from pipeline.study.spec import StudySpec, TuneSpec, VariantSpec, WinnerName
from pipeline.study.tuning_plan import Tuning, why_never_shortened
from solvers.catalog import require_fit
from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.parameters import Value
from solvers.engine.solver import Solver
from solvers.errors import InputError
from solvers.external.finding import find_solver
from solvers.external.program import Program
from solvers.external.source import Source
from solvers.problems.instance import Instance
from tuning.space import PROBES

if TYPE_CHECKING:
    from tuning.samplers import FoundSampler

Note = Callable[[str], None]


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
    #: Under `params_from`: the tuning's winner, and the parameters that replace some of it.
    loan: Loan | None = None
    own_params: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    spec: StudySpec
    text: str
    instances: list[Instance]
    variants: list[Variant]
    quoted: list[QuotedEntry] = field(default_factory=list)
    inputs: Inputs = field(default_factory=Inputs, kw_only=True)

    @cached_property
    def features(self) -> set[Feature]:
        return {instance.features for instance in self.instances}


def plan_study(
    document: Document,
    spec: StudySpec,
    base: Path,
    note: Note,
    only: Sequence[str] = (),
    store: Path | None = None,
) -> Plan:
    """`only` keeps the test instances whose names match one of these shell-style patterns.

    `store` holds the studies that `params_from` may name.
    """
    loader = InstanceLoader(document, spec, base, note)
    loader.require_small_enough(counting_tests=not only)
    instances = loader.instances(spec.instances, ["instances"])
    with document.at("report"):
        grids = {key for variant in spec.variants.values() for key in variant.grid}
        check_factors(spec.report, [InstanceEntry.of(each) for each in instances], grids)
        factors = {*factor_names(instances), *grids}
    quoted, run = [], {name: given for name, given in spec.variants.items() if not given.results}
    for name, given in spec.variants.items():
        if given.results:
            with document.at("variants", name, "results"):
                quoted.append(read_quote(name, given.results, instances, base, note))
    if not run:
        raise document.error(["variants"], "all are quoted. Add one that runs, such as `neh: neh`.")
    for pattern in only:
        if not any(fnmatchcase(instance.name, pattern) for instance in instances):
            example = instances[0].name
            raise InputError(f"no instance's name matches {pattern!r}. One is {example!r}.")
    if only:
        instances = [i for i in instances if any(fnmatchcase(i.name, each) for each in only)]
    loader.require_within_limits(len(instances))
    planner, planned = _Planner(document, spec, base, note, loader), dict[str, list[Variant]]()
    for name, given in sorted(run.items(), key=lambda item: bool(item[1].params_from)):
        loan = None
        if given.params_from:
            with document.at("variants", name, "params_from"):
                loan = _loan(
                    given.params_from, spec.name, itertools.chain(*planned.values()), store
                )
                require_classes(instances, loan.per, list(loan.tunings))
        planned[name] = list(planner.variants(name, given, instances, loan))
    variants = [variant for name in run for variant in planned[name]]
    classes = (v.name + key for v in variants if v.tuning for key in v.tuning.classes if key)
    names = [*(variant.name for variant in variants), *classes, *(each.label for each in quoted)]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise document.error(["variants"], f"{count} variants would be called {name!r}.")
    variants = _with_baselines(variants, set(spec.variants))
    for variant in (each for each in variants if spec.checkpoints and not each.budget):
        raise document.error(["checkpoints"], f"{variant.name} has no `budget` to take shares of.")
    with document.at("report"):
        families = {each.name: each.family for each in variants}
        check_names(spec.report, families | {each.name: None for each in quoted}, factors)
    return Plan(spec, document.text, instances, variants, quoted)


def _loan(asked: WinnerName, study: str, variants: Iterable[Variant], store: Path | None) -> Loan:
    if asked.study not in (None, study):
        return stored_loan(asked, store)
    loans = [
        Loan.of(
            WinnerName(variant=each.name),
            tuning.spec.per,
            (instance.data_set for instance in tuning.instances),
            dict.fromkeys(tuning.classes, each.params),
        )
        for each in variants
        if (tuning := each.tuning)
    ]
    return choose(loans, WinnerName(variant=asked.variant), "this study")


@dataclass
class _Planner:
    document: Document
    spec: StudySpec
    base: Path
    note: Note
    loader: InstanceLoader

    def variants(
        self, name: str, given: VariantSpec, tests: list[Instance], loan: Loan | None
    ) -> Iterator[Variant]:
        place, own = ["variants", name], given.params
        if loan:  # a program's command may use parameters that only the winner has
            lent = {
                k: v
                for each in loan.params.values()
                for k, v in each.items()
                if k not in given.grid
            }
            given = given.model_copy(update={"params": lent | own})
        with self.document.at(*place, "command" if given.command else "solver"):
            if given.command:
                source = programs.program_source(given, self.base)
            else:
                source = find_solver(given.solver, base=self.base, files=given.files)
            solver = source.load()
        training, overlap = self.loader.training(given.tune, tests, [*place, "tune"])
        instances = [*tests, *training]
        with self.document.at(*place, "command" if given.command else "solver"):
            for instance in instances:
                require_fit(solver, instance)
        budget = (given.budget or self.spec.budget).budget()
        if isinstance(solver, Program):
            with self.document.at(*place, "command"):
                programs.check_command(solver, given, budget, instances)
            for warning in programs.warnings(name, solver, given, budget):
                self.note(warning)

        if loan:
            with self.document.at(*place, "params_from"):
                loan.winners(loan.params, {}, replace(solver, constraints=()))
        if given.tune:
            classes, sampler = self.tuning(name, given.tune, training, tests, solver, budget)

        idle: set[str] | None = None  # in every combination of the grid so far
        for values in itertools.product(*given.grid.values()):
            point = dict(zip(given.grid, values, strict=True))
            fixed = given.params | point
            params = self.params(solver, given.params, point, place)
            grid = {key: params[key] for key in point}
            label = ",".join(f"{key}={as_typed(value)}" for key, value in grid.items())
            tuning = None
            if given.tune:
                from tuning.tuners import check_tuning

                with self.document.at(*place, "tune"):
                    space = check_tuning(solver, fixed, given.tune.settings())
                    if given.tune.ablation and space.baseline is None:
                        raise InputError(
                            "ablation: there is no baseline for it to start from. Give the tuned "
                            "parameters defaults under `params`, or a configuration under `start`."
                        )
                    if isinstance(solver, Program):
                        programs.require_values(solver, set(space.names) - space.always_present)
                tuning = Tuning(given.tune, training, classes, fixed, space, overlap, sampler)
                params = space.example
                idle = (
                    space.seldom_active() if idle is None else idle and idle & space.seldom_active()
                )
            full_name, family = (f"{name}[{label}]", name) if grid else (name, None)
            yield Variant(
                full_name, source, solver, params, budget, family, grid, tuning, loan, own | point
            )
        if idle:
            self.note(
                f"warning: in none of {PROBES:,} random configurations of {name} is any of these "
                f"active: {', '.join(sorted(idle))}. Check their `when`."
            )

    def tuning(
        self,
        name: str,
        spec: TuneSpec,
        training: list[Instance],
        tests: list[Instance],
        solver: Solver,
        budget: Budget | None,
    ) -> tuple[dict[str, list[Instance]], "FoundSampler | None"]:
        """What all combinations of a grid share: the classes of instances, and the sampler."""
        from tuning.samplers import find_sampler

        with self.document.at("variants", name, "tune", "per"):
            classes = split_into_classes(training, spec.per)
            require_classes(tests, spec.per, list(classes))
        with self.document.at("variants", name, "tune", "sampler"):
            sampler = find_sampler(spec.sampler, self.base)
        if sampler and not sampler.takes_a_seed:
            self.note(
                f"warning: {spec.sampler} takes no `seed`. If it draws random numbers, the tuning "
                f"of {name} cannot be repeated, and starts anew after an interruption."
            )
        if spec.work and spec.method == "race" and (why := why_never_shortened(solver, budget)):
            self.note(f"No run of {name} can be shortened, since {why}. `work` counts whole runs.")
        return classes, sampler

    def params(
        self, solver: Solver, fixed: dict[str, Any], point: dict[str, Any], place: list[str]
    ) -> dict[str, Value]:
        for section, values in ("params", fixed), ("grid", point):
            for key, value in values.items():
                with self.document.at(*place, section):
                    plain = isinstance(value, bool | int | float | str)
                    if not plain or (isinstance(value, float) and not math.isfinite(value)):
                        raise InputError(
                            f"{key} needs one number, text or truth value, not {value!r}. "
                            "To try several, list them under `grid`."
                        )
                    # Each alone first, so that a mistake is blamed on the section that holds it.
                    replace(solver, constraints=()).resolve({key: value})
        with self.document.at(*place, "grid" if point else "params"):
            return solver.resolve(fixed | point)


def _with_baselines(variants: list[Variant], taken: set[str]) -> list[Variant]:
    """Tie each tuning to the untuned twin that runs its baseline, and add one if need be."""
    planned = list(variants)
    for index, variant in enumerate(variants):
        if variant.tuning is None or variant.tuning.space.baseline is None:
            continue
        setting = variant.solver.fingerprint, variant.params, variant.budget
        twins = (v for v in planned if (v.solver.fingerprint, v.params, v.budget) == setting)
        twin = next((each for each in twins if not (each.tuning or each.loan)), None)
        if twin is None:
            suffix = "default" if variant.tuning.space.baseline_kind == "defaults" else "start"
            name = unused_name(f"{variant.name}-{suffix}", {*taken, *(v.name for v in planned)})
            family = variant.family and f"{variant.family}-{suffix}"
            planned.append(twin := replace(variant, name=name, family=family, tuning=None))
        planned[index] = replace(variant, tuning=replace(variant.tuning, default_variant=twin.name))
    return planned
