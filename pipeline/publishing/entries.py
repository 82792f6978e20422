"""Finds which entries of a list of instances give, in the archive, what they gave in the study."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.publishing.paths import leads_out
from pipeline.store.manifest import InstanceEntry
from pipeline.study.classes import split_into_classes
from pipeline.study.instance_loader import distinct_instances
from solvers.errors import InputError
from solvers.files.paths import path_of
from solvers.files.recording import recording
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.sets.members import SETS, select
from solvers.sets.resolve import instances_from_entry


class Tried(NamedTuple):
    entry: Any
    instances: list[Instance]  # none if the entry does not work there
    read: list[Path]


def try_entry(entry: Any, base: Path, formulation: Formulation) -> Tried:
    """It reads nothing outside `base`, and downloads nothing."""
    if not (leads_out(entry) or _needs_a_download(entry, base)):
        with suppress(InputError), recording() as read:
            found = instances_from_entry(entry, base=base, formulation=formulation)
            return Tried(entry, found, list(read))
    return Tried(entry, [], [])


def _needs_a_download(entry: Any, base: Path) -> bool:
    if isinstance(entry, list | dict):
        inner = entry if isinstance(entry, list) else [entry.get("path"), entry.get("base")]
        return any(_needs_a_download(each, base) for each in inner)
    with suppress(InputError, OSError):
        if isinstance(entry, str) and not path_of(entry, base).is_file():
            return any(SETS[member.set].origin for member in select(entry) or [])
    return False


def matching(
    tried: list[Tried],
    wanted: Sequence[InstanceEntry],
    per: Sequence[str],
    copy: Callable[[Sequence[InstanceEntry]], Any],
) -> list[Tried]:
    """Entries that give just the `wanted` instances, in order. `copy` makes one for each gap."""
    labels = list(map(_labels, wanted))
    with suppress(InputError):
        together = distinct_instances([i for each in tried for i in each.instances], lambda _: None)
        # A tuning lists its instances class by class.
        grouped = [i for some in split_into_classes(together, per).values() for i in some]
        if all(each.instances for each in tried) and list(map(_labels, grouped)) == labels:
            return tried
    places, chosen, done = {each.digest: at for at, each in enumerate(wanted)}, [], 0
    for each in (each for each in tried if each.instances):
        start = places.get(each.instances[0].digest, -1)
        end = start + len(each.instances)
        if start >= done and list(map(_labels, each.instances)) == labels[start:end]:
            chosen += [Tried(copy(wanted[done:start]), [], [])] if start > done else []
            chosen.append(each)
            done = end
    return chosen + ([Tried(copy(wanted[done:]), [], [])] if wanted[done:] else [])


def _labels(instance: Instance | InstanceEntry) -> str:
    """What a run's id takes from it. As text, since 1 and 1.0 give different ids."""
    factors = sorted(instance.factors.items())
    return repr([instance.digest, instance.name, instance.problem, instance.best_known, factors])
