"""One variant of a study, set up for a single run on instances that the user names."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.report.settings import ReportSettings
from pipeline.report.wording import spelled
from pipeline.study.classes import class_of
from pipeline.study.loading import open_study
from pipeline.study.plan import Variant, plan_study
from pipeline.study.seeds import Seeds
from pipeline.study.spec import BudgetSpec, StudySpec, VariantSpec, read_spec
from solvers.api import say
from solvers.engine.budget import Budget
from solvers.errors import InputError, suggest
from solvers.external.formulating import find_formulation
from solvers.files.paths import files_of
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.sets.resolve import instances_from_entry


def variant_to_try(
    study: str,
    name: str | None,
    references: Sequence[str],
    reading: Mapping[str, str | None],
    settings: Mapping[str, Any],
    budget: Budget | None,
    store: Path,
) -> tuple[list[Instance], Variant]:
    """`settings` and `budget` replace the variant's own. The rest of the study is not planned."""
    document, base, defaults = open_study(study)
    spec = read_spec(document, **defaults)
    family, given = _family(spec, name)
    if given.results:
        raise InputError(f"{family} only quotes published results, so there is nothing to run.")
    entries = [*spec.instances, *(given.tune.instances if given.tune else [])]
    formulation = find_formulation(spec.problem, spec.objective, base)
    found = [
        instance
        for reference in references
        for instance in _instances(reference, reading, entries, base, formulation)
    ]
    changes: dict[str, Any] = {"budget": BudgetSpec(**budget.to_dict())} if budget else {}
    if given.tune:
        on_these = {"instances": found, "allow_overlap": True, "per": []}
        changes["tune"] = given.tune.model_copy(update=on_these)
    if given.params_from and given.params_from.study in (None, spec.name):
        changes["params_from"] = given.params_from.model_copy(update={"study": spec.name})
    alone = {family: given.model_copy(update=changes)}
    update = {"instances": found, "variants": alone, "report": ReportSettings(), "checkpoints": []}
    update["seeds"] = Seeds([1])
    update["name"] = ""  # so that a winner of this study comes from the store too
    plan = plan_study(document, spec.model_copy(update=update), base, say, store=store)
    named = {variant.name: variant for variant in plan.variants}
    if name not in (None, family, *named):
        raise InputError(f"{study} has no variant {name!r}. {suggest(name, named)}")
    variant = named.get(name or family, plan.variants[0])
    if variant.name != (name or family):
        say(f"Trying {variant.name}, the first of its grid.")
    space = variant.tuning and variant.tuning.space
    known = [*variant.params, *variant.solver.parameters, *(space.names if space else [])]
    for key in (key for key in settings if key not in known):
        raise InputError(f"{variant.name} has no parameter {key!r}. {suggest(key, known)}")
    params = {**variant.params, **settings}
    if loan := variant.loan:
        if len(classes := {class_of(each, loan.per) for each in found}) > 1:
            raise InputError(
                f"{variant.name} has other settings for each class. Try one at a time."
            )
        params = {**loan.params[classes.pop()], **variant.own_params, **settings}
    if space:
        params = space.example_with(settings)
        chosen = ", ".join(f"{key}={spelled(value)}" for key, value in space.tuned(params).items())
        say(f"Nothing is tuned here, so {variant.name} gets {chosen}. --set changes that.")
    return plan.instances, replace(variant, params=params)


def _family(spec: StudySpec, name: str | None) -> tuple[str, VariantSpec]:
    """The entry that gives the variant so named: itself, its grid, or its tuned twin."""
    if name is None and len(spec.variants) > 1:
        raise InputError(f"say which --variant to try: {', '.join(spec.variants)}.")
    for each in sorted(spec.variants, key=len, reverse=True):
        if name in (None, each, f"{each}-default") or str(name).startswith(f"{each}["):
            return each, spec.variants[each]
    raise InputError(f"{spec.name} has no variant {name!r}. {suggest(name, spec.variants)}")


def _instances(
    reference: str,
    reading: Mapping[str, str | None],
    entries: list[Any],
    base: Path,
    formulation: Formulation,
) -> list[Instance]:
    """A file is read as the study reads it. What is no file may name one of the study's own."""
    entry = _options_for(Path(reference), entries, base) | {"path": reference}
    entry |= {key: value for key, value in reading.items() if value is not None}
    if reader := entry.get("reader"):
        entry["reader"] = os.fspath(base.absolute() / reader)
    try:
        return instances_from_entry(entry, base=Path(), note=say, formulation=formulation)
    except InputError:
        for each in [] if os.path.exists(reference) else entries:  # noqa: PTH110 (Path's can raise)
            given = [each] if isinstance(each, Instance) else []
            for instance in given or instances_from_entry(each, base=base, formulation=formulation):
                if instance.name == reference:
                    return [instance]
        raise


def _options_for(file: Path, entries: list[Any], base: Path) -> dict[str, Any]:
    for entry in entries:
        if isinstance(entry, Mapping) and isinstance(entry.get("path"), str):
            files = files_of(entry["path"], base, note=lambda _: None)
            if os.path.realpath(file) in map(os.path.realpath, files):
                return {key: value for key, value in entry.items() if key != "best_known"}
    return {}
