"""Tells the paths that work wherever a study's folder is put from those that do not."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from solvers.external.capture.capturing import TARGET
from solvers.external.command import split_option
from solvers.external.source import Source

#: Stands for the folder in which a user's modules were found along sys.path.
_MODULES = "modules"


def texts_in(value: Any) -> Iterator[str]:
    """Each text among a study's values, however deep."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from texts_in(each)


def is_absolute(word: str) -> bool:
    """Also of the path in --table=PATH."""
    return split_option(word)[1].strip().startswith(("/", "\\", "~"))


def leads_out(value: Any) -> bool:
    """Whether a text in it may be a path to somewhere outside the study's folder."""
    return any(is_absolute(text) or ".." in re.split(r"[\\/=]", text) for text in texts_in(value))


def lies_inside(source: Source) -> bool:
    """Whether its files, put at their paths, are found again as the same source."""
    in_files = source.kind in ("file", "program") and source.target != TARGET
    return in_files and not any(f.known_as or leads_out(f.path) for f in source.bundle.files)


def without_private_paths(source: Source) -> Source:
    """With the same key, and without the names of those folders that are no part of it."""
    written_at = tuple((file, PurePosixPath(at).name, line) for file, at, line in source.written_at)
    source, files = replace(source, written_at=written_at), source.bundle.files
    outside = [file.path for file in files if file.known_as and leads_out(file.path)]
    if not outside:
        return source
    places = [place for _, place in source.places if leads_out(place)]
    folder = os.path.commonpath([PurePosixPath(path).parent for path in [*outside, *places]])
    # A file that the study lists is known by its path, so nothing may move from or to its side.
    listed = (file.path for file in files if not file.known_as)
    if any(path.startswith((f"{folder}/", f"{_MODULES}/")) for path in listed):
        return source

    def moved(path: str) -> str:
        return _MODULES + path.removeprefix(folder) if path.startswith(f"{folder}/") else path

    bundle = replace(source.bundle, files=tuple(f._replace(path=moved(f.path)) for f in files))
    return replace(source, bundle=bundle, places=tuple((n, moved(at)) for n, at in source.places))
