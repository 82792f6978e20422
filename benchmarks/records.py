"""Keeps schedules that beat a best-known value, as small files that `shoplab verify` reads."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from solvers.api import verify
from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.result import Result


def _by_factory(form: dict[str, Any]) -> list[list[int]]:
    firsts = [each for each in form["operations"] if "factory" in each and each["step"] == 0]
    sequences = [[] for _ in range(max((each["factory"] + 1 for each in firsts), default=0))]
    for each in sorted(firsts, key=lambda each: (each["start"], each["end"])):
        sequences[each["factory"]].append(each["job"])
    return sequences


def compact_form(result: Result) -> dict[str, Any]:
    """Sequences if they give the value, and else the operations without their ends."""
    whole = result.to_dict()
    form = {key: whole[key] for key in ("instance", "problem", "objective", "value")}
    for key, jobs in ("sequence", whole.get("sequence")), ("sequences", _by_factory(whole)):
        if jobs:
            with suppress(InvalidSchedule):
                verify(result.instance, short := form | {key: jobs})
                return short
    for part in ("operations", "transports"):
        if whole.get(part):
            form[part] = [{k: v for k, v in row.items() if k != "end"} for row in whole[part]]
    return form


def keep(folder: Path, instance: Instance, form: dict[str, Any]) -> bool:
    """Write it if it beats both the best-known value and the record that is there."""
    value = verify(instance, form)
    if instance.best_known is None or value >= instance.best_known:
        return False
    path = folder / f"{instance.problem}-{instance.objective}" / f"{instance.name}.json"
    if path.exists() and verify(instance, json.loads(path.read_text())) <= value:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")  # an interrupted write must not cost the old record
    draft.write_text(json.dumps(form, separators=(",", ":")) + "\n")
    draft.replace(path)
    return True
