"""A small study with some of everything, and ways to look at it through a client."""

import json
import random
from dataclasses import replace

from mlflow.entities import ViewType

from pipeline.store.manifest import QuotedEntry, TuningEntry
from tests.pipeline.store.made_up import START, manifest, row, write
from tuning.protocol import Trial, Tuned

VARIANTS = ["ig", "IG", "it's 50%_é", 'a"b\\c']
RUNS = "tags.kind = 'run'"


def tuned_study(store, study="s", **changes):
    """Three trials of `removed` and `seed`, of which one fails, and two compared variants."""
    settings = [{"removed": 2 + trial, "seed": 0.5 * trial} for trial in range(3)]
    rows = [
        row(trial, study, phase="tune", trial=trial, params=json.dumps(each), makespan=makespan)
        for trial, (each, makespan) in enumerate(zip(settings, [90, 95, None], strict=True))
    ]
    rows += [
        row(10 + number, study, variant=variant, instance="i", best_known=100, makespan=makespan)
        for number, (variant, makespan) in enumerate([("a", 103), ("b", 108), ("b", None)])
    ]
    trials = [
        Trial(number, settings[number], state, 1, score)
        for number, (state, score) in enumerate([("best", 0), ("dropped", 5.5), ("failed", None)])
    ]
    variants = manifest(rows).variants
    tuned = Tuned(True, 3, settings[0], ["removed", "seed"], 0, trials)
    variants[0].tuning = TuningEntry(
        method="race", runs=3, instances=[], default_variant="b", tuned=tuned
    )
    return write(store, rows, study=study, variants=variants, seeds=[1, 2], **changes)


def quoting_study(store, study="s", whole=(101, 102)):
    """A variant with an ARPD of 3 on two instances, and four kinds of published table."""
    rows = [row(n, study, instance=f"i{n}", best_known=100) for n in (2, 4)]
    instances = [replace(each, best_known=100) for each in manifest(rows).instances]
    figures = dict(zip(["digest-i2", "digest-i4"], whole, strict=False))
    tables = {
        "whole": {"figures": figures, "source": "Ruiz"},
        "part": {"figures": {"digest-i2": 101}},
        "classes": {"figures": {"3": 0.25}, "holds": "rpds", "by": ["jobs"]},
        "best": {"figures": figures, "best": True},
    }
    quoted = [QuotedEntry(name=name, file="t.csv", **table) for name, table in tables.items()]
    new = [] if study in store.names() else rows
    return write(store, new, study=study, instances=instances, quoted=quoted)


def mixed_rows():
    """Ties in every column, failures, trials, and parameters that only some runs have."""
    rng, rows = random.Random(1), []
    for number in range(36):
        instance, trial = rng.randrange(3), rng.choice([None, None, None, 0, 11])
        variant = VARIANTS[0] if trial is not None else rng.choice(VARIANTS)
        params = [{"removed": 2}, {"removed": 10, "rho": 0.5}, {"seed": 7, "fast": True}, {}]
        start = START + rng.randrange(12)
        rows.append(
            row(
                number,
                variant=variant,
                phase="compare" if trial is None else "tune",
                trial=trial,
                instance=f"i{instance}",
                best_known=100 if instance else None,
                factors=json.dumps({"times": "1..9"} if instance == 1 else {}),
                params=json.dumps(params[VARIANTS.index(variant)]),
                makespan=rng.choice([None, 98, 100, 100, 104, 110, 125]),
                started_at=start,
                finished_at=start + rng.choice([0.5, 2]),
            )
        )
    return rows


def experiment_id(client, name="s"):
    return client.get_experiment_by_name(name).experiment_id


def found(client, filter_string=RUNS, view=ViewType.ACTIVE_ONLY, name="s"):
    """The matching runs by id."""
    runs = client.search_runs([experiment_id(client, name)], filter_string, view)
    by_id = {run.info.run_id: run for run in runs}
    assert len(by_id) == len(runs)
    return by_id


def view(client, name, study="s"):
    """The state of a saved view."""
    tags = client.get_experiment_by_name(study).tags
    return json.loads(json.loads(tags[f"mlflow.sharedViewState.{name}"])["state"])


def by_name(client, filter_string):
    return {run.info.run_name: run for run in found(client, filter_string).values()}


def made(number, **changes):
    """Its makespan is 200 + 2 * number and its RPD is `number`. The highest is the newest."""
    return row(number, makespan=200 + 2 * number, best_known=200, **changes)


def cell(page, metric, row=0):
    return page.locator(f".ag-row[row-index='{row}'] [col-id='metrics.`{metric}`']")
