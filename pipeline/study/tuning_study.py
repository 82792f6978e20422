"""The study that `shoplab tune` stands for: tune on half the instances, compare on the rest."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.store.store import Store
from pipeline.study.document import Document
from pipeline.study.dumping import dumped
from pipeline.study.instance_loader import distinct_instances
from pipeline.study.overlap import excused_overlap
from pipeline.study.plan import Note
from solvers.engine.budget import Budget
from solvers.engine.search import Search
from solvers.errors import InputError
from solvers.external.names import name_of
from solvers.problems.instance import Instance

#: Under a solver's own stopping rule, tuning would favour whichever settings work longest.
TUNING_BUDGET = Budget(ms_per_operation=0.2)


def tuning_study(
    solver: Any,
    instances: Sequence[Instance],
    *,
    name: str | None,
    params: Mapping[str, Any],
    budget: Budget | None,
    seeds: int | Sequence[int],
    tune: Mapping[str, Any],
    note: Note,
    store: Path,
    asked: Mapping[str, Any],
) -> Document:
    """`store` is where the study will run, and may hold it with a split that must be kept."""
    named = [str(_plain(each)) for each in (solver, *filter(None, asked.values()))]
    name = name or "-".join(["tune", *(Path(each.partition(":")[0]).stem for each in named)])
    distinct = distinct_instances(list(instances), note)
    if len(distinct) < 2:
        raise InputError("tuning needs at least two different instances: one half is for testing.")
    stored = Store(store) if store.is_dir() else None
    training, tests = _split(distinct, excused_overlap(stored, name))
    budget = budget or TUNING_BUDGET
    note(f"Tuning on {len(training)} instances and testing on {len(tests)}, at {budget} a run.")
    variant = {"solver": solver, **({"params": dict(params)} if params else {})}
    given = {key: value for key, value in tune.items() if value is not None}

    def study(first: list[Any], second: list[Any]) -> dict[str, Any]:
        return {
            "name": name,
            **{key: value for key, value in asked.items() if value is not None},
            "instances": second,
            "budget": budget.to_dict(),
            "seeds": seeds if isinstance(seeds, int) else list(seeds),
            "variants": {
                "default": variant,
                "tuned": {**variant, "tune": {"instances": first, **given}},
            },
        }

    return document_of(study(training, tests), "tune")


def _split(
    instances: list[Instance], excused: Collection[str]
) -> tuple[list[Instance], list[Instance]]:
    """Alternate in order of size, so that both halves hold every size, but part no data set."""
    ordered = sorted(instances, key=lambda each: (each.problem, each.jobs, each.machines))
    first, second = ordered[0::2], ordered[1::2]
    parted = {each.data_set for each in first} & {each.data_set for each in second}
    if parted <= set(excused):  # release 0.1.0 always split this way, and stored the runs
        return first, second
    data_sets = list(dict.fromkeys(each.data_set for each in ordered))
    if len(data_sets) < 2:
        raise InputError(
            f"all {len(ordered):,} instances have the same processing times, so tuning on some "
            "would flatter the test on the others. Add instances with other times."
        )
    tested = set(data_sets[1::2])
    return (
        [each for each in ordered if each.data_set not in tested],
        [each for each in ordered if each.data_set in tested],
    )


def document_of(data: Mapping[str, Any], label: str) -> Document:
    """A study given as Python data, with the text of the file that would say the same."""
    return Document(label, dumped(_plain(data)), dict(data))


def _plain(value: Any) -> Any:
    if isinstance(value, Instance):
        return value.name
    if isinstance(value, Search) or callable(value):
        return name_of(value)
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, Budget):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value if value is None or type(value) in (bool, int, float, str) else str(value)
