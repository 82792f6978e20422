"""Real stores that hold the makespans a test chooses."""

import csv
import hashlib
import io
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from rich.console import Console

from pipeline.report.blocks import Chart, Table
from pipeline.report.build import compose
from pipeline.report.joining import subject_of
from pipeline.report.results import read_results
from pipeline.report.terminal import print_verdict
from pipeline.store import disk
from pipeline.store.manifest import (
    InstanceEntry,
    Manifest,
    ObjectiveEntry,
    TuningEntry,
    VariantEntry,
)
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.store import Store
from pipeline.store.study import MANIFESTS
from solvers.problems.instance import Instance
from tuning.protocol import Effect, Trial, Tuned

FAILED = "failed"


def instance(number, best_known=1000, name=None, jobs=1, **factors):
    """One machine and little work, so that a late start gives any makespan."""
    times = [[0]] * (jobs - 1) + [[number]]
    made = Instance.from_dict({"problem": "flowshop", "times": times, "factors": factors})
    return replace(made, name=name or f"i{number}", best_known=best_known)


def at_level(number, level, best_known=1000):
    """The times of `instance(number)`, on `level` parallel machines."""
    fields = {"problem": "hybrid_flowshop", "times": [[number]], "machines": [level]}
    made = Instance.from_dict(fields | {"factors": {"level": level, "replicate": number}})
    return replace(made, name=f"i{number}-{level}", best_known=best_known)


def entry(made):
    return InstanceEntry.of(made)


def tuning(default, **changes):
    tuned = Tuned(
        finished=True,
        runs=40,
        params={"rho": 1e-06, "ants": 5, "case": "no"},
        tuned_names=["ants", "rho"],
        best_trial=1,
        trials=[
            Trial(0, {"rho": 0.1, "ants": 2}, "complete", 20, 0.0),
            Trial(1, {"rho": 1e-06, "ants": 5}, "best", 19, -1.5),
            Trial(2, {"rho": 0.9}, "failed", 1, None),
        ],
        progress=[(20, 0.0), (39, -1.5)],
        importances={"ants": 0.25, "rho": 0.75},
        effects=[Effect("ants", "2", -3.0, 1.5, False), Effect("ants", "5", -1.0, 1.1, True)],
    )
    given = {"method": "race", "runs": 50, "instances": [], "tuned": tuned} | changes
    return {"params": tuned.params, "tuning": TuningEntry(default_variant=default, **given)}


def run(variant, made, seed, result, phase="compare", study="study", budget=None):
    """`result` is a makespan, FAILED, or fields of an Outcome."""
    key = hashlib.md5(repr((variant, made.name, seed, phase)).encode()).hexdigest()
    key = key if study == "study" else hashlib.md5((study + key).encode()).hexdigest()
    use = PlannedRun(
        *(key, key, study, phase, variant, None, "ig", "c0de", "{}", json.dumps(budget or {})),
        True,
        *(made.problem, made.name, made.digest, json.dumps(made.factors)),
        *(made.jobs, made.machines, made.best_known, seed),
        *(made.objective, made.criterion.scale, made.criterion.decimals),
    )
    outcome = Outcome("ok", 1e9, 1e9 + 1, "host", "CPU A", '{"numpy": "2.4"}')
    if result is FAILED:
        return use, outcome._replace(status="failed", error="Traceback:\n  ...\nKeyError: 'rho'")
    fields = result if isinstance(result, dict) else {"makespan": int(result)}
    makespan = fields["makespan"]
    return use, outcome._replace(
        **{
            "value": makespan,
            "checked": True,
            "cpu_seconds": 1.0,
            "evaluations": 100,
            "operation_machines": [0] * made.jobs,
            "operation_starts": [0] * (made.jobs - 1) + [makespan - int(made.shop.times.sum())],
            "curve_seconds": [0.01, 0.1, 0.5],
            "curve_evaluations": [1, 10, 50],
            "curve_value": [makespan + 50, makespan + 10, makespan],
        }
        | fields
    )


def make_study(folder, results, instances=None, variants=None, extra=(), **manifest):
    """`results[variant][instance]` is one result or a list of them by seed; None is no run."""
    store = Store(folder / "store", create=True)
    instances = instances or [instance(n + 1) for n in range(max(map(len, results.values())))]
    name = manifest.get("name", "study")
    rows = [
        run(variant, made, seed, result, study=name, budget=manifest.get("budget"))
        for variant, cells in results.items()
        for made, cell in zip(instances, cells, strict=False)
        for seed, result in enumerate(cell if isinstance(cell, list | np.ndarray) else [cell], 1)
        if result is not None
    ]
    plain = {"solver": "ig", "code": "c0de", "params": {}, "budget": manifest.get("budget", {})}
    planned = {
        "name": "study",
        "text": "name: study\n",
        "state": "finished",
        "seeds": sorted({use.seed for use, _ in rows} | {1}),
        "objective": ObjectiveEntry.of(instances[0]),
        "instances": list(map(entry, instances)),
        "variants": [
            VariantEntry(name=name, **plain | (variants or {}).get(name, {})) for name in results
        ],
        "started_at": 1e9,
        "updated_at": 1e9 + 60,
    }
    with store.writer(name, print) as writer:
        for made in instances:
            store.put_instance(made)
        for row in [*rows, *extra]:
            writer.append(*row)
        writer.flush()
        writer.save(Manifest(**planned | manifest))
    return store.study(name), store


def as_first_released(store, name="study"):
    """Leaves the study's manifest with the keys that release 0.1.0 wrote."""
    study = store.study(name)
    content = study.manifest.model_dump(
        mode="json", exclude={"excused_overlap", "revisions", "objective"}
    )
    tunings = [variant["tuning"] for variant in content["variants"] if variant["tuning"]]
    for part in content, *tunings:
        for each in part["instances"]:
            del each["data_set"]
    for file in MANIFESTS:
        (study.folder / file).write_bytes(disk.seal(content))


def results_of(study):
    return study.read(lambda snapshot: read_results(snapshot, study.manifest))


def printed(study):
    console = Console(file=io.StringIO(), width=100)
    print_verdict(study, console)
    return console.file.getvalue()


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def page_of(study, store, *more, **changes):
    """The report, before anything is drawn or written. `changes` are to the manifest."""
    studies = [(each, each.manifest.model_copy(update=changes)) for each in (study, *more)]
    subject = subject_of(studies, store)
    return subject.read(lambda snapshot: compose(snapshot, subject, store))


def composed(store, name="study", *more):
    page = page_of(store.study(name), store, *map(store.study, more))
    blocks = [block for section in page.sections for block in section.blocks]
    tables = {each.name: each for each in blocks if isinstance(each, Table)}
    return SimpleNamespace(
        tables=tables,
        charts={each.name: each for each in blocks if isinstance(each, Chart)},
        numbers=lambda name: {each.header: list(each.values) for each in tables[name].columns},
        verdict=" ".join(page.verdict),
        warnings=" ".join(page.warnings),
        text=" ".join(each for each in blocks if isinstance(each, str)),
    )
