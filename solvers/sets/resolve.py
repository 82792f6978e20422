"""From what a user writes to instances: names, paths, patterns and a study's entries."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError, suggest
from solvers.external.formulating import find_problem
from solvers.files.account import Account, account_of
from solvers.files.file import read_file
from solvers.files.own_forms import declared_reader
from solvers.files.own_reader import own_reader
from solvers.files.paths import locate, missing, named_apart, path_of
from solvers.files.reading import Note, Options, within
from solvers.problems.arrays import shown
from solvers.problems.formulation import AS_GIVEN, Formulation
from solvers.problems.generate import generate, generated_size
from solvers.problems.instance import Instance
from solvers.problems.limits import Size
from solvers.sets import remarks
from solvers.sets.best_known import with_best_known
from solvers.sets.fetch import load_members
from solvers.sets.members import SETS, Member, all_members, select
from solvers.sets.opaque_files import opaque_instances
from solvers.sets.published import record_of, with_record
from solvers.sets.recognition import named_as_published, published_member

_PATH_KEYS = ("path", "format", "layout", "reader", "best_known")


def _ignore(_: str) -> None:
    pass


def load_instances(
    reference: str,
    *,
    base: Path,
    format: str | None = None,
    layout: str | None = None,
    note: Note = _ignore,
    formulation: Formulation = AS_GIVEN,
) -> list[Instance]:
    """The instances of a name, range, set, file, `file#3`, folder or pattern. Never none.

    A file hides a benchmark of the same name, and a benchmark set hides a folder.
    """
    entry = {"path": reference, "format": format, "layout": layout}
    return instances_from_entry(entry, base=base, note=note, formulation=formulation)


def formulated(instance: Instance, formulation: Formulation) -> Instance:
    """Under that problem and objective, with the best-known value that is published for them."""
    changed = _apply(formulation, instance)
    return changed if changed is instance else with_record(changed, record_of(changed))


def instances_from_entry(
    entry: str | Mapping[str, Any],
    *,
    base: Path,
    note: Note = _ignore,
    total: Size | None = None,
    formulation: Formulation = AS_GIVEN,
) -> list[Instance]:
    """One item of a study's `instances`: a reference, `{path: ...}` or `{generate: ...}`.

    Each file is added to the `total` as it is read, since its size is not known before.
    """
    total = total or Size()
    if formulation.problem and formulation.problem.opaque:
        keys = dict(entry) if isinstance(entry, Mapping) else {"path": entry}
        path = {"path": _reference(keys["path"], "path")} if "path" in keys else {}
        return list(map(formulation.apply, opaque_instances(keys | path, base, note, total)))
    entry = _checked(entry)
    if "generate" in entry:
        made = generate(find_problem(entry["generate"], base), _settings(entry, base, note))
        found = [formulated(instance, formulation) for instance in made]
        for remark in remarks.on_formulation(made, found):
            note(remark)
        return found
    options = Options.given(entry.get("format"), entry.get("layout"))
    if entry.get("reader") is None:
        parts = _load(entry["path"], base, options, formulation, note, total)
    elif any(options):
        raise InputError("a `reader` reads the file by itself. Give no `format` or `layout`.")
    else:
        with own_reader(entry["reader"], base) as reader:
            parts = _load(entry["path"], base, Options(reader=reader), formulation, note, total)
    found = named = named_apart({path: part.found for path, part in parts.items()})
    if entry.get("best_known") is not None:
        found = with_best_known(named, entry["best_known"], base, note)
    kept = iter([after is before for before, after in zip(named, found, strict=True)])
    for part in parts.values():
        published = sum(next(kept) and is_ours for is_ours in part.published)
        if part.account and part.account.needed:
            note(part.account.note(published))
    written = [instance for part in parts.values() for instance in part.written]
    for remark in remarks.on_formulation(written, found):
        note(remark)
    return found


def entry_size(entry: str | Mapping[str, Any], *, base: Path, note: Note = _ignore) -> Size:
    """Of a generator's or a set's instances, without making them. Files count as nothing yet."""
    if isinstance(entry, Mapping) and "generate" in entry:
        return generated_size(find_problem(entry["generate"], base), _settings(entry, base, note))
    members = []
    with suppress(InputError):  # loading explains it
        entry = _checked(entry)
        members = _members(entry["path"], base) if entry.get("reader") is None else []
    numbers = 0
    for member in members:
        jobs, machines = member.record.jobs, member.record.machines
        numbers += jobs * machines * (jobs if SETS[member.set].has_setups else 1)
    return Size(len(members), numbers)


def size_of(instances: Sequence[Instance]) -> Size:
    numbers = sum(getattr(part, "size", 0) for each in instances for part in each.shop)
    return Size(len(instances), numbers)


def _members(reference: str, base: Path) -> list[Member]:
    is_file = os.path.isfile(path_of(reference, base))  # noqa: PTH113 (Path's can raise)
    return [] if is_file else select(reference) or []


class _Part(NamedTuple):
    """The instances of one file, or those of a set."""

    written: list[Instance]
    found: list[Instance]  # under the problem and objective that are asked for
    published: Sequence[bool]  # whether each has its best-known value from our tables
    account: Account | None = None


def _load(
    reference: str, base: Path, options: Options, formulation: Formulation, note: Note, total: Size
) -> dict[Path, _Part]:
    if not reference.strip():
        raise InputError("the name of an instance is empty. Try ta001, or a file's path.")
    members, unknown_member = [], None
    try:
        members = [] if options.reader else _members(reference, base)
    except InputError as error:  # taillard/*.txt may yet be files
        unknown_member = error
    if members:
        if os.path.isdir(path_of(reference, base)):  # noqa: PTH112
            note(f"{reference} is the benchmark set. For the folder, write ./{reference}")
        return {base: _from_set(reference, members, formulation, note)}
    any_kind = bool(options.reader or declared_reader(formulation.problem))
    paths, pick = locate(reference, base, note, any_kind=any_kind)
    if not paths and options.reader:
        raise InputError(f"a `reader` needs files, and there is no {path_of(reference, base)}.")
    if not paths:
        names = [member.name for member in all_members()]
        raise unknown_member or InputError(missing(reference, base, names, list(SETS)))
    parts = {}
    for path in paths:
        parts[path] = _from_file(path, options, pick, formulation)
        total.add(size_of(parts[path].found))
    return parts


def _from_set(reference: str, members: list[Member], formulation: Formulation, note: Note) -> _Part:
    written, found = load_members(members, note), []
    for member, instance in zip(members, written, strict=True):
        changed = _apply(formulation, instance)
        found.append(with_record(changed, record_of(changed, member.name)))
    for remark in remarks.on_members(reference, members, found[0]):
        note(remark)
    return _Part(written, found, [each.best_known is not None for each in found])


def _from_file(path: Path, options: Options, pick: str | None, formulation: Formulation) -> _Part:
    content = read_file(path, options, pick, formulation.problem)
    with within(str(path)):
        written = named_as_published(content)
    found, published, member = [], [], published_member(content)
    for reading, instance in zip(content.readings, written, strict=True):
        changed = _apply(formulation, instance, reading.unusable)
        found.append(with_record(changed, record_of(changed, member.name if member else None)))
        published.append(found[-1] is not changed)
    known = bool(member or record_of(written[0]))
    return _Part(written, found, published, account_of(path, content, found, known))


def _apply(
    formulation: Formulation, instance: Instance, unusable: Mapping[str, str] = {}
) -> Instance:
    """`unusable` is what its file has that looks like due dates or weights: see Reading."""
    try:
        changed = formulation.apply(instance)
        if "weights" in unusable.values() and remarks.lacks_weights(changed):
            raise InputError(
                f"{instance.name}: it has no weights that {changed.objective} can use."
            )
        return changed
    except InputError as error:
        left = f" In the file, shoplab had to ignore {', '.join(unusable)}." if unusable else ""
        asked = formulation.problem
        lacking = asked and set(instance.definition.fields) < set(asked.fields)
        hint = remarks.where_to_find(asked.key) if asked and lacking else ""
        raise InputError(f"{error}{left}{hint}") from None


def _checked(entry: str | Mapping[str, Any]) -> Mapping[str, Any]:
    """With either `generate`, or `path` as text."""
    if not isinstance(entry, Mapping):
        return {"path": _reference(entry, "an instance")}
    if "generate" in entry:
        return entry
    for key in entry:
        if key not in _PATH_KEYS:
            raise InputError(f"unknown key {shown(key)}. {suggest(key, (*_PATH_KEYS, 'generate'))}")
    if "path" not in entry:
        raise InputError("it needs `path` (a file, a set or a name) or `generate` (a problem).")
    return {**entry, "path": _reference(entry["path"], "path")}


def _reference(value: Any, what: str) -> str:
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if type(value) is int:  # a file or folder called 2024
        return shown(value)
    raise InputError(f"{what} must be a name or a path, not {shown(value)}.")


def _settings(entry: Mapping[str, Any], base: Path, note: Note) -> dict[str, Any]:
    """A generator's, with the instances that `base` names."""
    settings = {str(key): value for key, value in entry.items() if key != "generate"}
    if "base" in settings:
        given, settings["base"], total = settings["base"], [], Size()
        for each in given if isinstance(given, list | tuple) else [given]:
            if isinstance(each, Instance):
                settings["base"].append(each)
            else:
                total.add(entry_size(each, base=base, note=note))
                settings["base"] += instances_from_entry(each, base=base, note=note, total=total)
    return settings
