"""What the readers take and give."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from solvers.errors import InputError, suggest
from solvers.problems.arrays import shown
from solvers.problems.protocol import Form, Problem

FORMATS = (
    *("json", "table", "matrix", "bare", "taillard", "pairs", "jobshop", "sdst", "hfs", "fjsp"),
    *("due", "distributed"),
)
LAYOUTS = ("jobs", "machines")

#: Hears how something was understood.
Note = Callable[[str], None]

ASK_LAYOUT = (
    "Give --layout jobs if each row is a job, or --layout machines if each row is a machine "
    "(in a study file, `layout:` beside `path:`)."
)
IF_TIMES = "If all the numbers are times, give --format matrix."

_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "xlsx"), "table"),
    **dict.fromkeys(("vrf", "orlib"), "pairs"),
    **dict.fromkeys(("fjs", "flexible_jobshop"), "fjsp"),
    "jsp": "jobshop",
    "setup_flowshop": "sdst",
    "hybrid_flowshop": "hfs",
    "distributed_flowshop": "distributed",
}


class UnknownLayout(InputError):
    """A file fits no layout that is known here. It may well be right, and need its own reader."""


class Reader(NamedTuple):
    """A user's function from a path to JSON forms."""

    name: str
    read: Callable[[Path], list[Form]]


class Options(NamedTuple):
    """What the user said about a file. None leaves it to the content."""

    format: str | None = None
    layout: str | None = None
    reader: Reader | None = None

    @classmethod
    def given(cls, format: object, layout: object) -> "Options":
        return cls(_choice("format", format, FORMATS), _choice("layout", layout, LAYOUTS))


def _choice(name: str, value: object, choices: tuple[str, ...]) -> str | None:
    word = str(value).lower()
    if value is not None and _ALIASES.get(word, word) not in choices:
        raise InputError(f"there is no {name} {shown(value)}. {suggest(word, choices)}")
    return None if value is None else _ALIASES.get(word, word)


@dataclass
class Reading:
    """One instance as a reader understood it."""

    fields: dict[str, Any]  # of the JSON form
    how: str  # for the user: "a row for each job"
    name: str | None = None
    ignored: list[str] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)  # beside the times: "weights from `w`"
    #: The ignored due dates and weights: the place and reason of each, and the field it was for.
    unusable: dict[str, str] = field(default_factory=dict)
    problem: Problem | None = None  # a user's, if the fields are those that it declares
    #: Whether only the order of the numbers in a size line told jobs from machines.
    by_size_line: bool = False
    #: Whether it is one table of which nothing says that it holds times, and not routes or setups.
    unproven: bool = False
    sized: bool = False  # whether it gives its own size
    place: str = ""  # in the file, for messages: "sheet 'May'"
    alias: str | None = None  # picks it after a #, but is not its name otherwise

    @classmethod
    def of_form(cls, form: Mapping[str, Any], how: str = "", place: str = "") -> "Reading":
        name = None if form.get("name") is None else str(form["name"])
        return cls(dict(form), how, name, place=place)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Puts a place before the message of an InputError."""
    try:
        yield
    except InputError as error:
        kind = UnknownLayout if isinstance(error, UnknownLayout) else InputError
        raise kind(f"{place}: {error}" if place else str(error)) from None


def picked(pick: str, names: Sequence[str]) -> int:
    """The index of the instance or sheet that a number or a name after `#` stands for."""
    lowered = [name.lower() for name in names]
    if pick.isdecimal() and len(pick) < 9 and 1 <= int(pick) <= len(names):
        return int(pick) - 1
    if pick.lower() in lowered:
        return lowered.index(pick.lower())
    advice = "" if pick.isdecimal() or len(names) == 1 else f" {suggest(pick, names)}"
    raise InputError(f"there is no #{pick}: its instances are #1 to #{len(names)}.{advice}")
