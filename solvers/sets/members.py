"""The benchmark sets and their members, by name."""

import re
from functools import cache
from typing import NamedTuple

from solvers.errors import InputError, suggest
from solvers.sets.published import Record, records, table


class BenchmarkSet(NamedTuple):
    problem: str
    source: str
    origin: str = ""  # GitHub's owner/repository/commit; none if it is built in
    place: str = ""  # of a member's file in the cache and in $SHOPLAB_DATA


class Member(NamedTuple):
    set: str
    name: str
    path: str = ""  # in the repository
    sha256: str = ""

    @property
    def record(self) -> Record:
        return records()[self.name]


_VRF = "jangmys/pbb/bb1b8b9895da72e4cdfe8de7162a443d23e023b9"
_SDST = "INFORMSJoC/2021.0326/8e13c2be9f9f1ed71d6bffe1bdb64f7ade331790"
_FJSP = "PyJobShop/Instances/18bc8d999b937d882acade567e3ac9b9cf6dc1c5"
_JSP = "tamy0612/JSPLIB/eea2b60dd7e2f5c907ff7302662c61812eb7efdf"


def _flexible(source: str, folder: str) -> BenchmarkSet:
    return BenchmarkSet("flexible_jobshop", source, _FJSP, f"fjsp/{folder}/{{}}.fjs")


SETS = {
    "taillard": BenchmarkSet("flowshop", "Taillard 1993 (built in)"),
    **{
        f"vrf-{size}": BenchmarkSet(
            "flowshop", "Vallada, Ruiz, Framinan 2015", _VRF, f"vrf/{size}/{{}}_Gap.txt"
        )
        for size in ("small", "large")
    },
    **{
        f"sdst{percent}": BenchmarkSet(
            "setup_flowshop", "Ruiz, Maroto, Alcaraz 2005; to 200 jobs", _SDST, "sdst/plain/{}.txt"
        )
        for percent in (10, 50, 100, 125)
    },
    "brandimarte": _flexible("Brandimarte 1993", "brandimarte"),
    "fattahi": _flexible("Fattahi, Saidi Mehrabad, Jolai 2007", "fattahi"),
    "kacem": _flexible("Kacem, Hammadi, Borne 2002", "kacem"),
    "dauzere-paulli": _flexible("Dauzère-Pérès, Paulli", "dauzere-paulli"),
    "barnes": _flexible("Barnes, Chambers", "barnes"),
    **{
        f"hurink-{kind}": _flexible("Hurink, Jurisch, Thole 1994", "hurink")
        for kind in ("edata", "rdata", "vdata")
    },
    "jobshop": BenchmarkSet(
        "flexible_jobshop",
        "Fisher, Thompson 1963; Lawrence 1984; Taillard 1993",
        _JSP,
        "jsp/{}.txt",
    ),
}


@cache
def members() -> dict[str, Member]:
    """Those of all sets, in order, by their names in lower case."""
    found = [Member("taillard", f"ta{number:03}") for number in range(1, 121)]
    found += [Member(*row) for row in table("downloads.csv")]
    return {member.name.lower(): member for member in found}


def describe_sets() -> list[tuple[str, str, int, str]]:
    """Each set's name, problem, number of instances and source."""
    return [(name, each.problem, len(_of(name)), each.source) for name, each in SETS.items()]


def describe_set(name: str) -> list[tuple[str, int, int, int | None, int | None]]:
    """Each member's name, jobs, machines, and published lower and upper bound."""
    found = select(name)
    if found is None:
        raise InputError(f"there is no set {name!r}. {suggest(name, SETS)}")
    return [member.record[:5] for member in found]


def select(reference: str) -> list[Member] | None:
    """The members that `mk01`, `mk01..mk10`, `taillard` or `taillard/50x10` stands for.

    None if the reference does not look like a name at all.
    """
    text = reference.strip().lower().replace("\\", "/")
    name, _, part = text.partition("/")
    if name in SETS:
        return _within(name, part) if part else _of(name)
    first, dots, last = (word.strip() for word in text.partition(".."))
    if first not in members():
        return None
    return _span(members()[first].set, first, last) if dots else [members()[first]]


def _of(name: str) -> list[Member]:
    return [member for member in members().values() if member.set == name]


def _within(name: str, part: str) -> list[Member]:
    if re.fullmatch(r"\d+x\d+", part):
        sizes: dict[str, list[Member]] = {}
        for member in _of(name):
            sizes.setdefault(f"{member.record.jobs}x{member.record.machines}", []).append(member)
        if part not in sizes:
            raise InputError(f"{name} has no size {part}. Choose from: {', '.join(sizes)}.")
        return sizes[part]
    first, dots, last = (word.strip() for word in part.partition(".."))
    return _span(name, first, last if dots else first)


def _span(name: str, first: str, last: str) -> list[Member]:
    everyone = _of(name)
    start, end = (everyone.index(_member(name, word)) for word in (first, last))
    if end < start:
        raise InputError(f"{first}..{last} runs backwards. Write {last}..{first}.")
    return everyone[start : end + 1]


def _member(name: str, word: str) -> Member:
    # Within hurink-edata, la01 is enough for la01_edata.
    for key in (word, f"{word}_{name.rpartition('-')[2]}"):
        if key in members() and members()[key].set == name:
            return members()[key]
    names = [member.name for member in _of(name)]
    raise InputError(
        f"{name} has no instance {word!r}: it runs from {names[0]} to {names[-1]}. "
        f"`shoplab instances {name}` lists them."
    )
