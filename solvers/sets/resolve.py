"""From what a user writes to instances: names, paths, patterns and a study's entries."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from solvers.errors import InputError, suggest
from solvers.external.formulating import find_problem
from solvers.files.file import Note, read_file
from solvers.files.own_reader import own_reader
from solvers.files.paths import locate, missing, named_apart, path_of
from solvers.files.reading import Options
from solvers.problems.arrays import shown
from solvers.problems.formulation import AS_GIVEN, Formulation
from solvers.problems.generate import generate, generated_size
from solvers.problems.instance import Instance
from solvers.problems.limits import Size
from solvers.sets.best_known import with_best_known
from solvers.sets.fetch import load_members
from solvers.sets.members import SETS, Member, select
from solvers.sets.published import record_of, with_record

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
    found = _load(reference, base, Options.given(format, layout), note, Size())
    return [formulated(instance, formulation) for instance in found]


def formulated(instance: Instance, formulation: Formulation) -> Instance:
    """Under that problem and objective, with the best-known value that is published for them."""
    changed = formulation.apply(instance)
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
    entry, total = _checked(entry), total or Size()
    if "generate" in entry:
        made = generate(find_problem(entry["generate"], base), _settings(entry, base, note))
        return [formulated(instance, formulation) for instance in made]
    options = Options.given(entry.get("format"), entry.get("layout"))
    if entry.get("reader") is None:
        found = _load(entry["path"], base, options, note, total)
    elif any(options):
        raise InputError("a `reader` reads the file by itself. Give no `format` or `layout`.")
    else:
        with own_reader(entry["reader"], base) as reader:
            found = _load(entry["path"], base, Options(reader=reader), note, total)
    found = [formulated(instance, formulation) for instance in found]
    if entry.get("best_known") is None:
        return found
    return with_best_known(found, entry["best_known"], base, note)


def entry_size(entry: str | Mapping[str, Any], *, base: Path, note: Note = _ignore) -> Size:
    """Of a generator's or a set's instances, without making them. Files count as nothing yet."""
    entry = _checked(entry)
    if "generate" in entry:
        return generated_size(find_problem(entry["generate"], base), _settings(entry, base, note))
    members = []
    with suppress(InputError):  # loading explains it
        members = _members(entry["path"], base) if entry.get("reader") is None else []
    numbers = 0
    for member in members:
        jobs, machines = member.record.jobs, member.record.machines
        numbers += jobs * machines * (jobs if SETS[member.set].problem == "setup_flowshop" else 1)
    return Size(len(members), numbers)


def size_of(instances: Sequence[Instance]) -> Size:
    numbers = sum(getattr(part, "size", 0) for each in instances for part in each.shop)
    return Size(len(instances), numbers)


def _members(reference: str, base: Path) -> list[Member]:
    is_file = os.path.isfile(path_of(reference, base))  # noqa: PTH113 (Path's can raise)
    return [] if is_file else select(reference) or []


def _load(reference: str, base: Path, options: Options, note: Note, total: Size) -> list[Instance]:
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
        return load_members(members, note)
    paths, pick = locate(reference, base, note, any_kind=bool(options.reader))
    if not paths and options.reader:
        raise InputError(f"a `reader` needs files, and there is no {path_of(reference, base)}.")
    if not paths:
        raise unknown_member or InputError(missing(reference, base))
    found = {}
    for path in paths:
        found[path] = read_file(path, options, note, pick)
        total.add(size_of(found[path]))
    return named_apart(found)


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
