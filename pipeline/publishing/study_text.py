"""From the stored text of a study to its keys, and back to a text that keeps what it can."""

import re
from contextlib import suppress
from typing import Any

from pipeline.store.manifest import Manifest
from pipeline.study.document import parse_document
from pipeline.study.dumping import dumped
from solvers.errors import InputError

#: What `shoplab run` adds to the text for --seeds and --only.
_OPTIONS = re.compile(r"(?:\n# Run with --seeds (\d{1,7}))?(?:\n# Run with --only .*)*\Z")


def keys_as_run(manifest: Manifest) -> dict[str, Any]:
    """With what the file's name and --seeds decided."""
    data: dict[str, Any] = parse_document(manifest.text, manifest.name).data
    if data.get("name") != manifest.name:
        data = {"name": manifest.name} | data | {"name": manifest.name}
    options = _OPTIONS.search(manifest.text)
    if count := int(options[1] or 0) if options else 0:
        if isinstance(seeds := data.get("seeds"), dict):
            data["seeds"] = seeds | {"count": count}
        elif manifest.seeds == list(range(1, count + 1)):  # else the comment was only copied
            data["seeds"] = count
    return data


def text_for(data: dict[str, Any], original: str) -> str:
    """Only the top-level keys that differ are written anew, so the others keep their comments."""
    document = parse_document(original, "")
    if document.data == data:
        return original
    lines = _OPTIONS.sub("", original).splitlines(keepends=True)
    starts = sorted((document.lines[key,] - 1, key) for key in document.data)
    ends = [start for start, _ in starts[1:]] + [len(lines)]
    parts = lines[: starts[0][0]]
    parts += [dumped({key: data[key]}) for key in data if key not in document.data]
    for (start, key), end in zip(starts, ends, strict=True):
        if key in data:
            same = data[key] == document.data[key]
            parts.append("".join(lines[start:end]) if same else dumped({key: data[key]}))
    with suppress(InputError):  # anchors or an unusual layout may tie the keys together
        if parse_document(text := "".join(parts), "").data == data:
            return text
    return dumped(data)
