"""From a path, folder or pattern as people type it, to files."""

import glob
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from solvers.errors import InputError
from solvers.files.reading import Note
from solvers.problems.instance import Instance
from solvers.problems.labels import printable

# The tests of os.path answer False where those of Path raise, as for a name that is too long.
# ruff: noqa: PTH110, PTH111, PTH112, PTH113, PTH207

MAX_FILES = 100_000

_PAPERS = r"(readme|licen[cs]e|copying|makefile|manifest|bounds|best.?known|downloads)(\.\w+)?"
_OTHER_KINDS = r".*\.(md|rst|pdf|html?|png|jpe?g|svg|ya?ml|toml|py|ipynb|sh|log|bak|zip|gz|parquet)"
#: What lies beside instances in a folder, by the start or the end of its name.
_COMPANION = re.compile(f"{_PAPERS}|{_OTHER_KINDS}", re.IGNORECASE)
_PAPER = re.compile(_PAPERS, re.IGNORECASE)
_HIDDEN = re.compile(r"\.|~\$|__MACOSX$|__pycache__$|Thumbs\.db$|desktop\.ini$")


def path_of(reference: str, base: Path) -> Path:
    """Relative to `base`, with `~` expanded, and with a backslash taken for a slash if need be."""
    if os.path.exists(base / reference):
        return base / reference
    return base / os.path.expanduser(reference.strip().replace("\\", "/"))


def locate(
    reference: str, base: Path, note: Note, *, any_kind: bool = False
) -> tuple[list[Path], str | None]:
    """The files in natural order, and what follows a `#` that is not part of their names.

    With `any_kind`, a pattern such as `*.yaml` gets its files, though no format here has that name.
    """
    names_the_kind = any_kind and _COMPANION.fullmatch(reference.strip().partition("#")[0])
    skip = _PAPER if names_the_kind else _COMPANION
    if paths := _files(reference, base, note, skip):
        return paths, None
    head, mark, pick = reference.rpartition("#")
    return (_files(head, base, note, skip), pick.strip()) if mark and head else ([], None)


def files_of(reference: str, base: Path, note: Note) -> list[Path]:
    """The same for files that are not read, and so have no parts and may be of any kind."""
    return _files(reference, base, note, _PAPER)


def _files(reference: str, base: Path, note: Note, skip: re.Pattern[str]) -> list[Path]:
    path = path_of(reference, base)
    if os.path.isdir(path):
        if found := _without(skip, _walk(path), reference, note):
            return found
        raise InputError(f"the folder {path} holds no instance files.")
    if os.path.exists(path):
        return [path]
    pattern = os.path.expanduser(reference.strip().replace("\\", "/"))
    if not re.search(r"[*?\[]", pattern) or "\0" in pattern:
        return []
    matches = [base / each for each in glob.glob(pattern, root_dir=base, recursive=True)]
    found = [each for each in matches if os.path.isfile(each) and not _HIDDEN.match(each.name)]
    if "**" not in pattern:
        found += [file for each in matches if os.path.isdir(each) for file in _walk(each)]
    return _without(skip, found, reference, note)


def _walk(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder {error.filename}: {error.strerror}.")

    found: list[Path] = []
    seen = {os.path.realpath(folder)}
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        real = {name: os.path.realpath(Path(parent, name)) for name in folders}
        folders[:] = [
            name for name in folders if not _HIDDEN.match(name) and real[name] not in seen
        ]
        seen.update(real.values())
        found += [Path(parent, name) for name in names if not _HIDDEN.match(name)]
        if len(found) > MAX_FILES:
            raise InputError(f"{folder} holds more than {MAX_FILES:,} files, which is the limit.")
    return found


def _without(skip: re.Pattern[str], paths: list[Path], reference: str, note: Note) -> list[Path]:
    ordered = sorted(paths, key=_natural)
    if skipped := [path.name for path in ordered if skip.fullmatch(path.name)]:
        more = f" and {len(skipped) - 5} more" if skipped[5:] else ""
        note(f"{reference}: skipped {', '.join(skipped[:5])}{more}: not instances, by their names.")
    return [path for path in ordered if not skip.fullmatch(path.name)]


def _natural(path: Path) -> list[str]:
    """Sorts 2 before 10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts] + [
        str(path)
    ]


def named_apart(found: Mapping[Path, list[Instance]]) -> list[Instance]:
    """All the instances. Where files share a name, as a/1.txt and b/1.txt do, their paths tell."""
    uses = Counter(name for some in found.values() for name in {each.name for each in some})
    if max(uses.values()) == 1:
        return [instance for some in found.values() for instance in some]
    root = os.path.commonpath([path.absolute() for path in found])
    named = []
    for path, some in found.items():
        relative = path.absolute().relative_to(root).as_posix()
        for instance in some:
            name = printable(relative if len(some) == 1 else f"{relative}#{instance.name}")
            named.append(replace(instance, name=name) if uses[instance.name] > 1 else instance)
    return named


def missing(reference: str, base: Path, names: Sequence[str], sets: Sequence[str]) -> str:
    """Why a reference stands for nothing, and the nearest file, benchmark or set."""
    path = path_of(reference.rpartition("#")[0] or reference, base)
    if re.match(r"[A-Za-z]:[\\/]", reference) and os.name != "nt":
        return f"{reference} is on a Windows drive. Give a path on this machine, or a relative one."
    if re.search(r"[*?]", reference):
        return f"no instance file matches {path}."
    try:
        beside = [each.name for each in path.parent.iterdir()]
    except (OSError, ValueError):
        beside = []
    options = {name.lower(): reference.removesuffix(path.name) + name for name in beside}
    if not re.search(r"[\\/]", reference):
        options |= {name.lower(): name for name in (*names, *sets)}
        if meant := [name for name in sets if reference.lower() in name.split("-")]:
            return f"{reference!r} is neither a set nor a file. Did you mean {' or '.join(meant)}?"
    word = path.name.lower().partition("..")[0]
    if number := re.fullmatch(r"(ta|mk|la|dmu)(\d{1,3})", word):  # ta1 for ta001
        word = f"{number[1]}{int(number[2]):0{3 if number[1] == 'ta' else 2}}"
    near = get_close_matches(word, options, n=1, cutoff=0.7)
    advice = (
        f"Did you mean {options[near[0]]!r}?" if near else "`shoplab instances` lists the sets."
    )
    return f"{reference!r} is neither a benchmark's name nor a file ({path.absolute()}). {advice}"
