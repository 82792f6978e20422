"""Named tuples whose fields are known only at run time, in a form that Numba can cache."""

import json
from collections import namedtuple
from collections.abc import Mapping
from functools import cache
from typing import Any

_PREFIX = "Record_"


@cache
def record_class(names: tuple[str, ...]) -> Any:
    """Numba's cache tells classes apart by name and finds them by it, so it spells the fields."""
    return namedtuple(_PREFIX + json.dumps(names).encode().hex(), names, rename=True)


def read_only_record(arrays: Mapping[str, Any]) -> Any:
    """These arrays as a named tuple that cannot change them. One with no axis becomes a number."""
    return record_class(tuple(arrays))(*map(read_only, arrays.values()))


def read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view if view.ndim else view.item()


def __getattr__(name: str) -> Any:
    if not name.startswith(_PREFIX):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return record_class(tuple(json.loads(bytes.fromhex(name.removeprefix(_PREFIX)))))
