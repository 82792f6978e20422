"""The benchmark sets and their members, by name."""

import re
from functools import cache
from typing import NamedTuple

from solvers.errors import InputError
from solvers.sets.published import Pair, Record, records, table


class BenchmarkSet(NamedTuple):
    problem: str
    source: str
    origin: str = ""  # GitHub's owner/repository/commit; none if it is built in
    place: str = ""  # of a member's file in the cache and in $SHOPLAB_DATA; without {}, of all
    objective: str = "makespan"  # the one that it was made for
    has_setups: bool = False
    factories: tuple[int, ...] = ()  # a built-in set has each of Taillard's with each of these

    @property
    def pair(self) -> Pair:
        return Pair(self.problem, self.objective)


class Member(NamedTuple):
    set: str
    name: str
    path: str = ""  # in the repository
    sha256: str = ""
    factors: str = ""  # such as "tardiness_factor=0.2 due_range=0.6"

    @property
    def record(self) -> Record:
        """Under its set's own problem and objective."""
        return records(SETS[self.set].pair)[self.name]


_VRF = "jangmys/pbb/bb1b8b9895da72e4cdfe8de7162a443d23e023b9"
_ORLIB = "dwave-examples/flow-shop-scheduling/03f31358034e545dde1b41b29f787da83fdc4947"
_NADERI = "INFORMSJoC/2021.0326/8e13c2be9f9f1ed71d6bffe1bdb64f7ade331790"
_FJSP = "PyJobShop/Instances/18bc8d999b937d882acade567e3ac9b9cf6dc1c5"
_JSPLIB = "tamy0612/JSPLIB/eea2b60dd7e2f5c907ff7302662c61812eb7efdf"
_SCHEDULE_OPT = "ScheduleOpt/benchmarks/79f0edc1a2e95ed0e3cc105e79a6d03910a6d091"
_OPTAL = "ScheduleOpt/optalcp-benchmarks/adcef15768749259db68e57b2744632848c70aa0"


def _flexible(source: str, folder: str) -> BenchmarkSet:
    return BenchmarkSet("flexible_jobshop", source, _FJSP, f"fjsp/{folder}/{{}}.fjs")


def _job_shops(source: str, origin: str) -> BenchmarkSet:
    return BenchmarkSet("flexible_jobshop", source, origin, "jsp/{}.txt")


#: A name that two sets share means the earlier one's member, so add a new set at the end.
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
            "setup_flowshop",
            "Ruiz, Maroto, Alcaraz 2005; to 200 jobs",
            _NADERI,
            "sdst/plain/{}.txt",
            has_setups=True,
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
    "jobshop": _job_shops("Fisher, Thompson 1963; Lawrence 1984; Taillard 1993", _JSPLIB),
    "jobshop-taillard": _job_shops("Taillard 1993", _SCHEDULE_OPT),
    "jobshop-dmu": _job_shops("Demirkol, Mehta, Uzsoy 1998", _SCHEDULE_OPT),
    "orlib-flowshop": BenchmarkSet(
        "flowshop", "Carlier 1978; Heller 1960; Reeves 1995", _ORLIB, "orlib/flowshop1.txt"
    ),
    "vallada-tardiness": BenchmarkSet(
        "flowshop", "Vallada, Ruiz, Minella 2008", _NADERI, "tardiness/{}.txt", "tardiness"
    ),
    "distributed-small": BenchmarkSet(
        "distributed_flowshop", "Naderi, Ruiz 2010", _OPTAL, "distributed/{}.txt"
    ),
    "distributed-large": BenchmarkSet(
        "distributed_flowshop", "Naderi, Ruiz 2010 (built in)", factories=(2, 3, 4, 5, 6, 7)
    ),
    "pan-ruiz-alfaro": BenchmarkSet(
        "hybrid_flowshop",
        "Pan, Ruiz, Alfaro-Fernández 2017",
        _NADERI,
        "hfs/pan_ruiz_alfaro/{}.txt",
    ),
}


@cache
def members_of(name: str) -> dict[str, Member]:
    """In order, by their names in lower case."""
    if SETS[name].origin:
        found = [Member(*row) for row in _downloads() if row[0] == name]
    else:
        plain = [f"ta{number:03}" for number in range(1, 121)]
        found = [
            Member(name, f"{each}_{count}", factors=f"factories={count}")
            for each in plain
            for count in SETS[name].factories
        ] or [Member(name, each) for each in plain]
    return {member.name.lower(): member for member in found}


@cache
def _downloads() -> list[list[str]]:
    return list(table("downloads.csv"))


def all_members() -> list[Member]:
    return [member for name in SETS for member in members_of(name).values()]


def select(reference: str) -> list[Member] | None:
    """The members that `mk01`, `mk01..mk10`, `taillard` or `taillard/50x10` stands for.

    None if the reference does not look like a name at all.
    """
    text = reference.strip().lower().replace("\\", "/")
    name, _, part = text.partition("/")
    if name in SETS:
        return _within(name, part) if part else list(members_of(name).values())
    first, dots, last = (word.strip() for word in text.partition(".."))
    holding = None
    for name in SETS:  # one at a time, so that ta001 needs no table
        if first in members_of(name):
            holding = name
            if not dots or last in members_of(name):
                break
    return None if holding is None else _span(holding, first, last if dots else first)


def _within(name: str, part: str) -> list[Member]:
    if re.fullmatch(r"\d+x\d+", part):
        sizes: dict[str, list[Member]] = {}
        for member in members_of(name).values():
            sizes.setdefault(f"{member.record.jobs}x{member.record.machines}", []).append(member)
        if part not in sizes:
            raise InputError(f"{name} has no size {part}. Choose from: {', '.join(sizes)}.")
        return sizes[part]
    first, dots, last = (word.strip() for word in part.partition(".."))
    return _span(name, first, last if dots else first)


def _span(name: str, first: str, last: str) -> list[Member]:
    everyone = list(members_of(name).values())
    start, end = (everyone.index(_member(name, word)) for word in (first, last))
    if end < start:
        raise InputError(f"{first}..{last} runs backwards. Write {last}..{first}.")
    return everyone[start : end + 1]


def _member(name: str, word: str) -> Member:
    # Within hurink-edata, la01 is enough for la01_edata.
    for key in (word, f"{word}_{name.rpartition('-')[2]}"):
        if key in members_of(name):
            return members_of(name)[key]
    names = [member.name for member in members_of(name).values()]
    raise InputError(
        f"{name} has no instance {word!r}: it runs from {names[0]} to {names[-1]}. "
        f"`shoplab instances {name}` lists them."
    )
