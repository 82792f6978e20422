"""What a report is about: one study or several, with the variants under their labels."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pipeline.report.settings import ReportSettings
from pipeline.report.wording import counted, listed
from pipeline.store.data_sets import with_data_sets
from pipeline.store.joined import Member, read_joined
from pipeline.store.manifest import InstanceEntry, Manifest, QuotedEntry, VariantEntry
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store, StoredStudy
from solvers.engine.shop import Ints
from solvers.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Subject:
    members: list[Member]
    manifest: Manifest
    #: The number of runs that some member plans, by instance and variant. None for one study.
    planned: Ints | None
    warnings: list[str]

    def read(self, work: Callable[[Snapshot], T]) -> T:
        return read_joined(self.members, self.manifest, work)

    def origins(self) -> dict[str, str]:
        """For each variant, its name in the studies that have it."""
        found = defaultdict(list)
        for member in self.members:
            where = f" in {member.manifest.name}" * (len(self.members) > 1)
            for each in member.manifest.variants:
                found[member.names[each.name]].append(each.name + where)
        return {name: ", ".join(each) for name, each in found.items()}


def subject_of(studies: Sequence[tuple[StoredStudy, Manifest]], store: Store) -> Subject:
    """Variants of one name are one if all that decides their results agrees."""
    manifests = [with_data_sets(manifest, store) for _, manifest in studies]
    first = manifests[0]
    for other in manifests[1:]:
        _require_alike(first, other)
    all_settings = [ReportSettings.model_validate(each.report) for each in manifests]
    labels = {name: text for each in all_settings[::-1] for name, text in each.labels.items()}
    settings = all_settings[0].model_copy(update={"labels": labels})
    namer, members = _Namer(manifests, settings), []
    variants, quoted = dict[str, VariantEntry](), dict[str, QuotedEntry]()
    for (study, _), manifest in zip(studies, manifests, strict=True):
        names = {each.name: namer.name(each) for each in manifest.variants}
        of_runs, tuned_before = (
            dict(names),
            frozenset(n for v in variants.values() for n in v.tunings),
        )
        for each in manifest.variants:
            new = _renamed(each, names, namer.family(each, manifest), first.budget)
            of_runs |= dict(zip(each.tunings, new.tunings, strict=True))
            variants.setdefault(new.name, new)
        for quote in manifest.quoted:
            name = namer.name(quote)
            figures = quote.figures | (quoted[name].figures if name in quoted else {})
            quoted[name] = quote.model_copy(update={"name": name, "figures": figures})
        members.append(Member(study, manifest, of_runs, tuned_before))
    instances, warnings = _instances(manifests) if manifests[1:] else (first.instances, [])
    states = {each.state for each in manifests}
    whole = first.model_copy(
        update={
            "name": " + ".join(each.name for each in manifests),
            "description": " ".join(dict.fromkeys(each.description for each in manifests)).strip(),
            "state": next(
                each for each in ("running", "interrupted", "finished") if each in states
            ),
            "seeds": list({seed: None for each in manifests for seed in each.seeds}),
            "checkpoints": sorted({share for each in manifests for share in each.checkpoints}),
            "instances": instances,
            "variants": list(variants.values()),
            "quoted": list(quoted.values()),
            "report": settings.model_dump() | {"order": namer.order()},
        }
    )
    planned = _planned(members, whole) if manifests[1:] else None
    return Subject(members, whole, planned, [*namer.warnings(), *warnings])


def _require_alike(first: Manifest, other: Manifest) -> None:
    ours, theirs = first.objective, other.objective
    both = f"{first.name} and {other.name} cannot be joined"
    if ours.name != theirs.name:
        raise InputError(
            f"{both}: the objective of one is {ours.name}, and of the other {theirs.name}."
        )
    if ours.code != theirs.code:
        raise InputError(
            f"{both}: they were run with different code for the objective {ours.name}."
        )
    problems = {each.problem for each in first.instances} & {
        each.problem for each in other.instances
    }
    for problem in (p for p in problems if first.revisions.get(p) != other.revisions.get(p)):
        raise InputError(
            f"{both}: they have different revisions of {problem}. Run the older again."
        )


def _entries_of(manifest: Manifest) -> list[VariantEntry | QuotedEntry]:
    return [*manifest.variants, *manifest.quoted]


def _definition(entry: VariantEntry | QuotedEntry) -> str:
    if isinstance(entry, QuotedEntry):
        return entry.model_dump_json(exclude={"figures"})
    tunings = [(t.method, [i.digest for i in t.instances]) for t in entry.tunings.values()]
    settings = [sorted(each.items()) for each in (entry.params or {}, *entry.class_params.values())]
    return repr((entry.code, sorted(entry.budget.items()), settings, tunings))


class _Namer:
    def __init__(self, manifests: list[Manifest], settings: ReportSettings) -> None:
        self._settings = settings
        #: For each label, the definitions that go by it, each with the first study that has it.
        self._meanings = defaultdict[str, dict[str, str]](dict)
        self._kinds = defaultdict[str, set[str]](set)
        self._entries = [(entry, each) for each in manifests for entry in _entries_of(each)]
        for entry, manifest in self._entries:
            self._meanings[self._label(entry)].setdefault(self._meaning(entry), manifest.name)
            if isinstance(entry, VariantEntry) and entry.family:
                fixed = {k: v for k, v in (entry.params or {}).items() if k not in entry.grid}
                kind = entry.code, entry.budget, list(entry.grid), {} if entry.tuning else fixed
                self._kinds[entry.family].add(repr(kind))

    def name(self, entry: VariantEntry | QuotedEntry) -> str:
        meanings = self._meanings[label := self._label(entry)]
        return label if len(meanings) == 1 else f"{label} ({meanings[self._meaning(entry)]})"

    def family(self, variant: VariantEntry, manifest: Manifest) -> str | None:
        """Grids of one name are one if they differ only in their levels."""
        if variant.family is None:
            return None
        label = self._settings.labels.get(variant.family, variant.family)
        return label if len(self._kinds[variant.family]) == 1 else f"{label} ({manifest.name})"

    def order(self) -> list[str]:
        """The names that the settings' `order` stands for."""
        return [
            self.name(entry) + QuotedEntry.MARK * isinstance(entry, QuotedEntry)
            for wanted in self._settings.order
            for entry, _ in self._entries
            if wanted in (entry.name, getattr(entry, "family", None))
        ]

    def warnings(self) -> list[str]:
        parted = [label for label, meanings in self._meanings.items() if len(meanings) > 1]
        why = "differs between the studies in code, parameters, budget or tuning"
        return [f"What is called {listed(parted)} {why}, so each has its study's name."] * bool(
            parted
        )

    def _label(self, entry: VariantEntry | QuotedEntry) -> str:
        return self._settings.label(entry.name, getattr(entry, "family", None))

    def _meaning(self, entry: VariantEntry | QuotedEntry) -> str:
        return f"{entry.name} {_definition(entry)}"


def _renamed(
    variant: VariantEntry, names: dict[str, str], family: str | None, budget: dict[str, float]
) -> VariantEntry:
    tuning = variant.tuning and variant.tuning.model_copy(
        update={"default_variant": names.get(variant.tuning.default_variant, "")}
    )
    return variant.model_copy(
        update={
            "name": names[variant.name],
            "family": family,
            "tuning": tuning,
            "params_from": names.get(variant.params_from, variant.params_from),
            "own_budget": variant.budget != budget,
        }
    )


def _instances(manifests: list[Manifest]) -> tuple[list[InstanceEntry], list[str]]:
    """Each once, with the first study's name for it and the lowest best-known value."""
    found, home, disputed = dict[str, InstanceEntry](), dict[str, str](), dict[str, str]()
    for manifest in manifests:
        for each in manifest.instances:
            kept = found.setdefault(each.digest, each)
            home.setdefault(each.digest, manifest.name)
            if kept.best_known != each.best_known:
                known = [value for value in (kept.best_known, each.best_known) if value is not None]
                found[each.digest] = replace(kept, best_known=min(known))
                disputed[each.digest] = kept.name
    uses = Counter(each.name for each in found.values())
    instances = [
        replace(each, name=f"{each.name} ({home[digest]})") if uses[each.name] > 1 else each
        for digest, each in found.items()
    ]
    warning = (
        f"The studies disagree on the best-known value of {counted(len(disputed), 'instance')} "
        f"({listed([*disputed.values()])}). The lowest counts for all."
    )
    return instances, [warning] * bool(disputed)


def _planned(members: list[Member], whole: Manifest) -> Ints:
    row_of = {each.digest: row for row, each in enumerate(whole.instances)}
    column_of = {each.name: column for column, each in enumerate(whole.variants)}
    seed_sets: list[frozenset[tuple[bool, int]]] = [frozenset()]
    cells = np.zeros((len(row_of), len(column_of)), np.int64)  # places in that list
    for member in members:
        manifest = member.manifest
        rows = [row_of[each.digest] for each in manifest.instances]
        own = np.ix_(rows, [column_of[member.names[each.name]] for each in manifest.variants])
        before, codes = np.unique(cells[own], return_inverse=True)
        cells[own] = len(seed_sets) + codes.reshape(len(rows), -1)
        seeds = {(manifest.seeds_per_instance, seed) for seed in manifest.seeds}
        seed_sets += [seed_sets[each] | seeds for each in before.tolist()]
    return np.array([*map(len, seed_sets)], np.int64)[cells]
