"""The ways to a plan: from a study file, from Python data, or from a solver and some instances."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.study.archived import read_archived
from pipeline.study.document import Document
from pipeline.study.files import CONF, find_study_file, read_document
from pipeline.study.gathering import gather_inputs
from pipeline.study.plan import Plan, plan_study
from pipeline.study.spec import StudySpec, TuneSpec, read_spec
from pipeline.study.tuning_study import document_of, tuning_study
from solvers.api import load_instances, one_instance, say
from solvers.engine.budget import Budget
from solvers.external.shipping import Shipper
from solvers.files.recording import recording
from solvers.problems.instance import Instance


def load_plan(
    study: str | os.PathLike[str] | Mapping[str, Any],
    *,
    seeds: int | None = None,
    only: Sequence[str] = (),
    store: Path | None = None,
) -> Plan:
    """`seeds` replaces the study's own, and `only` keeps the instances whose names match."""
    if isinstance(study, Mapping):
        document, base, defaults = document_of(study, "study"), Path(), dict[str, Any]()
    else:
        document, base, defaults = open_study(os.fspath(study))
    if seeds is not None and isinstance(document.data, dict):
        own = document.data.get("seeds")
        document.data["seeds"] = own | {"count": seeds} if isinstance(own, dict) else seeds
        document.text += f"\n# Run with --seeds {seeds}"
    document.text += "".join(f"\n# Run with --only {pattern!r}" for pattern in only)
    return _plan(document, read_spec(document, **defaults), base, only, store)


def open_study(study: str) -> tuple[Document, Path, dict[str, Any]]:
    """A study's file, the folder from which its paths start, and the defaults of its keys."""
    path = find_study_file(study)
    document, base = read_document(path), Path() if path.parent == CONF else path.parent
    read_archived(document, base)
    return document, base, {"name": path.stem}


def tuning_plan(
    solver: Any,
    given: Sequence[Instance | str | os.PathLike[str]] | str | os.PathLike[str],
    name: str | None,
    params: Mapping[str, Any],
    budget: Budget | None,
    seeds: int | Sequence[int],
    tune: Mapping[str, Any],
    store: Path,
    asked: Mapping[str, Any] = {},
) -> Plan:
    """`asked` holds the study's `problem` and `objective`."""
    instances = [
        instance
        for each in ([given] if isinstance(given, str | os.PathLike) else given)
        for instance in (
            [one_instance(each, **asked)]
            if isinstance(each, Instance)
            else load_instances(each, **asked)
        )
    ]
    document = tuning_study(
        solver,
        instances,
        name=name,
        params=params,
        budget=budget,
        seeds=seeds,
        tune=tune,
        note=say,
        store=store,
        asked=asked,
    )
    return _plan(document, read_spec(document), Path())


def _plan(
    document: Document,
    spec: StudySpec,
    base: Path,
    only: Sequence[str] = (),
    store: Path | None = None,
) -> Plan:
    """Problems and objectives that are given as functions are first made fit for workers."""
    shipper = Shipper(base)

    def at(place: Sequence[str | int], ship: Callable[[Any], Any], given: Any) -> Any:
        with document.at(*place):
            return ship(given)

    def entries(section: StudySpec | TuneSpec, *place: str) -> dict[str, Any]:
        numbered = enumerate(section.instances)
        return {"instances": [at([*place, "instances", i], shipper.entry, e) for i, e in numbered]}

    shipped = {key: at([key], shipper.code, getattr(spec, key)) for key in ("problem", "objective")}
    shipped |= entries(spec) | {"variants": dict(spec.variants)}
    for name, variant in spec.variants.items():
        if variant.tune:
            tune = variant.tune.model_copy(update=entries(variant.tune, "variants", name, "tune"))
            shipped["variants"][name] = variant.model_copy(update={"tune": tune})
    with recording() as read:
        plan = plan_study(document, spec.model_copy(update=shipped), base, say, only, store)
    return replace(plan, inputs=gather_inputs(plan, document.data, base, read))
