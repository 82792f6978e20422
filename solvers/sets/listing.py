"""What `shoplab instances` shows: the sets, and what has published bounds."""

from collections.abc import Sequence
from typing import NamedTuple

from solvers.errors import InputError, suggest
from solvers.objectives.registry import built_in_objective
from solvers.problems.registry import built_in_problem
from solvers.sets.members import SETS, Member, members_of, select
from solvers.sets.published import Pair, pairs, records


class SetRow(NamedTuple):
    name: str
    problem: str
    instances: int
    best_known_for: str
    source: str


class MemberRow(NamedTuple):
    name: str
    jobs: int
    machines: int
    lower: int | None
    upper: int | None


def describe_sets(problem: str | None = None, objective: str | None = None) -> list[SetRow]:
    """All of them, or those with bounds for this problem or objective."""
    _require_built_in(problem, objective)
    rows = []
    for name, each in SETS.items():
        members = list(members_of(name).values())
        wanted = [
            _words(pair, members)
            for pair in _pairs_of(members)
            if problem in (None, pair.problem) and objective in (None, pair.objective)
        ]
        if wanted:
            rows.append(SetRow(name, each.problem, len(members), ", ".join(wanted), each.source))
    if not rows:
        known = "; ".join(f"{pair.problem} with {pair.objective}" for pair in pairs())
        raise InputError(f"no set has published bounds for that. There are some for {known}.")
    return rows


def describe_set(
    name: str, problem: str | None = None, objective: str | None = None
) -> list[MemberRow]:
    """By default with the bounds for the set's own problem and objective."""
    members = _selected(name)
    known, rows = records(_asked(members, problem, objective)), []
    for member in members:
        record = known.get(member.name)
        bounds = (record.lower, record.upper) if record else (None, None)
        rows.append(MemberRow(member.name, member.record.jobs, member.record.machines, *bounds))
    return rows


def describe_bounds(name: str, problem: str | None = None, objective: str | None = None) -> str:
    """What the bounds of `describe_set` are for, and which others there are."""
    members = _selected(name)
    asked, found = _asked(members, problem, objective), _pairs_of(members)
    what = f"the {asked.objective} of a {asked.problem}"
    said = f"The bounds are for {what}." if asked in found else f"It has no bounds for {what}."
    others = [_options(pair, members) for pair in found if pair != asked]
    return f"{said} There are others: {'; '.join(others)}." if others else said


def _selected(name: str) -> list[Member]:
    if (found := select(name)) is None:
        raise InputError(f"there is no set {name!r}. {suggest_set(name)}")
    return found


def suggest_set(word: str) -> str:
    meant = [name for name in SETS if word.lower() in name.split("-")]
    return f"Did you mean {' or '.join(meant)}?" if meant else suggest(word, SETS)


def _require_built_in(problem: str | None, objective: str | None) -> None:
    if problem is not None:
        built_in_problem(problem)
    if objective is not None:
        built_in_objective(objective)


def _asked(members: Sequence[Member], problem: str | None, objective: str | None) -> Pair:
    _require_built_in(problem, objective)
    own = SETS[members[0].set]
    return Pair(problem or own.problem, objective or own.objective)


def _count(pair: Pair, members: Sequence[Member]) -> int:
    known = records(pair)
    return sum(each.name in known and known[each.name].upper is not None for each in members)


def _pairs_of(members: Sequence[Member]) -> list[Pair]:
    """Those for which any of them has a best-known value, with the set's own first."""
    found = [pair for pair in pairs() if _count(pair, members)]
    return sorted(found, key=lambda pair: pair != SETS[members[0].set].pair)


def _words(pair: Pair, members: Sequence[Member]) -> str:
    words = [pair.problem] * (pair.problem != SETS[members[0].set].problem)
    words += [pair.objective] * (not words or pair != Pair(pair.problem))
    count = _count(pair, members)
    return " ".join(words + [f"({count})"] * (count < len(members)))


def _options(pair: Pair, members: Sequence[Member]) -> str:
    own = SETS[members[0].set]
    options = [f"--problem {pair.problem}"] * (pair.problem != own.problem)
    options += [f"--objective {pair.objective}"] * (not options or pair.objective != own.objective)
    return " ".join(options)
