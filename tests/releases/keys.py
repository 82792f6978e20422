"""Prints the names that a shoplab gives to the runs of the study files in the working folder.

It runs under each release too, so it imports only what they all have.
"""

import json
import sys
from pathlib import Path

from pipeline.store.rows import Outcome
from pipeline.study.agenda import Agenda
from pipeline.study.loading import load_plan


def keys(study):
    """By solver: its revision, and each run's id and key, with made-up results for the tuners.

    A race's course differs between releases. It has only its identity, by which it stays finished.
    """
    agenda, found = Agenda(load_plan(study), {}), {}
    races = {each.variant.name for each in agenda.searches if each.tuning.spec.method == "race"}
    agenda.resume({})
    while batch := agenda.urgent() or agenda.take(10_000):
        for wanted in batch:
            use = wanted[0]  # the field's name differs between releases
            makespan = 1000 + int(use.key[:4], 16) % 50
            named = [f"{use.run_id} {use.key}"] * (use.variant not in races)
            found.setdefault(use.solver, [use.code]).extend(named)
            result = {name: makespan for name in ("makespan", "value") if name in Outcome._fields}
            agenda.record(wanted, Outcome("ok", 0, 0, "", "", "", **result), made=True)
    for search in agenda.searches:
        found[search.variant.source.name].append(f"tuning {search.identity}")
    return {solver: [code, *sorted(runs)] for solver, (code, *runs) in found.items()}


if __name__ == "__main__":
    json.dump({name: keys(name) for name in sorted(map(str, Path().rglob("*.yaml")))}, sys.stdout)
