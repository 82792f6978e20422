"""A small study with some of everything, and ways to look at it through a client."""

import json
import random

from mlflow.entities import ViewType

from tests.pipeline.store.made_up import START, row

VARIANTS = ["ig", "IG", "it's 50%_é", 'a"b\\c']
RUNS = "tags.kind = 'run'"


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


def by_name(client, filter_string):
    return {run.info.run_name: run for run in found(client, filter_string).values()}
