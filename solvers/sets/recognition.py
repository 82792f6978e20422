"""Which benchmark a user's file is: by its numbers, or else by its checksum."""

import hashlib
from dataclasses import replace
from functools import cache

from solvers.errors import InputError
from solvers.files.file import Content
from solvers.files.reading import Options, Reading
from solvers.files.recognise import read_grid
from solvers.files.rows import split_text
from solvers.files.text import decode
from solvers.problems.instance import Instance, instance_from
from solvers.sets.members import SETS, Member, all_members
from solvers.sets.published import record_of

_MOST_JOBS = 800  # of any benchmark


def named_as_published(content: Content) -> list[Instance]:
    """Where a file holds several instances without names, the benchmarks among them get theirs."""
    found = []
    for reading, instance in zip(content.readings, content.instances, strict=True):
        _refuse_sideways(reading, instance)
        record = record_of(instance) if content.several and not reading.name else None
        found.append(replace(instance, name=record.name) if record else instance)
    return found


def _refuse_sideways(reading: Reading, instance: Instance) -> None:
    if reading.by_size_line and instance.jobs <= _MOST_JOBS and not record_of(instance):
        turned = instance_from({"times": instance.shop.times.T}, instance.definition)
        if record := record_of(turned):
            raise InputError(
                f"read sideways, it is the benchmark {record.name}, so its size line may give the "
                "machines first. Give --format matrix, and --layout jobs or machines for its rows."
            )


@cache
def _checksums() -> dict[str, Member]:
    return {each.sha256: each for each in all_members() if "{}" in SETS[each.set].place}


def published_member(content: Content) -> Member | None:
    """The member whose published file this is, with either line ending, if it was read as usual."""
    unix = content.raw.replace(b"\r\n", b"\n")
    for form in () if content.several else (content.raw, unix, unix.replace(b"\n", b"\r\n")):
        if member := _checksums().get(hashlib.sha256(form).hexdigest()):
            # A format, layout or reader of the user's may have made another instance of the file.
            (reading,) = read_grid(split_text(decode(content.raw)[0]), Options())
            usual, (instance,) = Instance.from_dict(reading.fields), content.instances
            same = usual.definition is instance.definition and _numbers(usual) == _numbers(instance)
            return member if same and usual.problem == SETS[member.set].problem else None
    return None


def _numbers(instance: Instance) -> dict[str, object]:
    return instance.definition.write(instance)
