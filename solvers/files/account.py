"""The note that tells a user how a file was read."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from solvers.files.file import Content
from solvers.problems.instance import Instance


class Account(NamedTuple):
    """All but what became of the best-known values, which a study's entry may yet replace."""

    said: list[str]
    ignored: list[str]
    objective: str
    instances: int
    needed: bool  # the JSON form needs none, unless a part of it is left out

    def note(self, published: int) -> str:
        """`published` instances end up with a published best-known value."""
        said = list(self.said)
        if published:
            said.append(
                f"a published benchmark, so with its best-known {self.objective}"
                if self.instances == 1
                else f"{published} with a published best-known {self.objective}"
            )
        if self.ignored:
            said.append(f"ignored {', '.join(self.ignored)}")
        return f"{'; '.join(said)}."


def account_of(path: Path, content: Content, found: Sequence[Instance], known: bool) -> Account:
    """`found` is the content under the problem and objective that were asked for.

    `known` says whether it is a benchmark, and so cannot have been read sideways.
    """
    readings, first = content.readings, found[0]
    problems = " and ".join(dict.fromkeys(each.problem for each in found))
    if found[1:]:
        what = f"{len(found)} {problems} instances"
    else:
        kind = f"an instance of {problems} with" if first.own_problem else f"a {problems} of"
        what = f"{kind} {first.jobs} jobs"
        if first.machines > 1 or not first.own_problem:
            what += f" and {first.machines} {first.definition.stage_word}s"
    said = [f"{path}: read as {what}", *dict.fromkeys(each.how for each in readings if each.how)]
    if first.machine_names and not found[1:]:
        names = first.machine_names
        said.append(
            f"machines {', '.join([*names[:8], '...', names[-1]] if names[10:] else names)}"
        )
    if taken := list(dict.fromkeys(each for reading in readings for each in reading.taken)):
        said.append(", ".join(taken))
    if readings[0].by_size_line and first.jobs < first.machines and not known:
        said.append("if the size line gives the machines first, add --format matrix and --layout")
    if not first.own_problem and any((each.shop.times == 0).any() for each in found):
        said.append("a time of 0 still takes its turn, so the job does not skip that machine")
    if content.encoding != "UTF-8":
        said.append(f"text taken as {content.encoding}")
    ignored = [each for reading in readings for each in reading.ignored]
    for written, instance in zip(content.instances, found, strict=True):
        if written.best_known is not None and written.digest != instance.digest:
            ignored.append(f"`best_known` (it is a {written.problem}'s {written.criterion.words})")
    needed = bool(ignored) or any(each.how for each in readings)
    return Account(said, list(dict.fromkeys(ignored)), first.criterion.words, len(found), needed)
