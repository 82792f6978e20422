"""Small made-up runs and manifests."""

import json
from hashlib import md5

from pipeline.store.manifest import InstanceEntry, Manifest, VariantEntry
from pipeline.store.rows import Outcome, PlannedRun

START = 1_800_000_000


def run_id(number, study="s"):
    return md5(f"{study} {number}".encode()).hexdigest()


def row(number, study="s", **changes):
    """Run `number`. With makespan=None it is a failure."""
    instance, makespan = changes.get("instance", f"i{number % 3}"), 100 + number
    makespan = changes.pop("makespan", makespan)
    planned = PlannedRun(
        *(run_id(number, study), f"key-{number}", study, "compare", "a", None, "ig", "code"),
        *(json.dumps({"removed": 2}), "{}", False, "flowshop", instance, f"digest-{instance}"),
        *("{}", 3, 2, None, number),
    )
    outcome = Outcome("failed", START + number, START + number + 0.5, "host", "cpu", "{}", "boom")
    if makespan is not None:
        outcome = outcome._replace(
            status="ok",
            error=None,
            value=makespan,
            checked=True,
            makespan=makespan,
            cpu_seconds=0.375,
            iterations=3,
            evaluations=40,
            sequence=[2, 0, 1],
            curve_seconds=[0.125, 0.25],
            curve_evaluations=[1, 17],
            curve_value=[makespan + 9, makespan],
            curve_makespan=[makespan + 9, makespan],
        )
    assert changes.keys() <= {*PlannedRun._fields, *Outcome._fields}
    return tuple(
        part._replace(**{key: value for key, value in changes.items() if key in part._fields})
        for part in (planned, outcome)
    )


def manifest(rows, study="s", **changes):
    uses = [planned for planned, _ in rows if planned.phase == "compare"]
    instances = {
        planned.instance: InstanceEntry(
            name=planned.instance,
            digest=planned.instance_digest,
            problem="flowshop",
            jobs=3,
            machines=2,
        )
        for planned in uses
    }
    variants = {
        planned.variant: VariantEntry(name=planned.variant, solver="ig", code="code", params={})
        for planned in uses
    }
    fields = {"name": study, "text": "seeds: 1\n", "state": "finished", "seeds": [1]}
    fields |= {"instances": list(instances.values()), "variants": list(variants.values())}
    return Manifest(**fields | {"started_at": 1.0, "updated_at": 2.0} | changes)


def write(store, *batches, study="s", superseding=(), **changes):
    """Store each batch of rows by a flush of its own, as one driver would."""
    with store.writer(study, print) as writer:
        writer.supersede(superseding)
        for batch in batches:
            for each in batch:
                writer.append(*each)
            writer.flush()
        current = writer.study.runs(PlannedRun._fields).to_pylist()
        writer.save(
            manifest([(PlannedRun(**planned), None) for planned in current], study, **changes)
        )
    return store.study(study)


def rows(numbers, **changes):
    return [row(number, **changes) for number in numbers]


def seeds(study):
    """The numbers of the current runs, each as often as a reader sees it."""
    return sorted(study.runs(["seed"])["seed"].to_pylist())
