"""One file's instances."""

from collections.abc import Callable
from pathlib import Path

from solvers.instances.json_form import json_values
from solvers.instances.published import record_of, with_record
from solvers.instances.text import read_text
from solvers.problems.instance import Instance

Note = Callable[[str], None]
MAX_BYTES = 128_000_000


def read_file(
    path: Path, *, format: str | None, layout: str | None, note: Note, pick: str | None = None
) -> list[Instance]:
    values = json_values(read_text(path, MAX_BYTES)[0])
    found = [Instance.from_dict({"name": path.stem, **each}) for each in values]
    return [with_record(each, record_of(each)) for each in found]
