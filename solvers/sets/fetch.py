"""The instances of benchmark sets: built in, in $SHOPLAB_DATA, cached, or downloaded."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote, urlsplit

from solvers.cache import cache_folder
from solvers.errors import InputError
from solvers.files.file import MAX_BYTES, read_file
from solvers.files.reading import Note, Options
from solvers.files.text import read_bytes
from solvers.objectives.registry import built_in_objective
from solvers.problems.distributions import parse_number
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.sets.members import SETS, Member
from solvers.sets.published import content_key
from solvers.sets.taillard import taillard_instance

GITHUB = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 30

_ADVICE = "set SHOPLAB_DATA to a folder or a mirror's address that has the files"


def load_members(members: Sequence[Member], note: Note) -> list[Instance]:
    """All of them or an error: part of a set never passes for the whole. They have no bounds."""
    paths = _locate([member for member in members if member.sha256], note)
    found = []
    for member in members:
        instance = _read(paths[member], member) if member.sha256 else _built_in(member.name)
        levels = (each.split("=") for each in member.factors.split())
        factors = {key: parse_number(value) for key, value in levels}
        found.append(replace(instance, name=member.name, factors=factors))
    return found


def _built_in(name: str) -> Instance:
    """ta051 is Taillard's 51st, and ta051_4 the same with four factories."""
    number, *factories = map(int, name.removeprefix("ta").split("_"))
    return taillard_instance(number, *factories)


def _read(path: Path, member: Member) -> Instance:
    shared = "{}" not in SETS[member.set].place
    found = read_file(path, Options(), member.name if shared else None).instances
    if found[1:]:
        raise InputError(f"{path} holds several instances.")
    return found[0]


def _downloads() -> Path:
    """Laid out like $SHOPLAB_DATA, so that a copy of it serves a machine that is offline."""
    return cache_folder() / "sets"


def _locate(members: Sequence[Member], note: Note) -> dict[Member, Path]:
    if not members:
        return {}
    setting = os.environ.get("SHOPLAB_DATA", "").strip()
    mirror = setting.rstrip("/") if re.match(r"https?://", setting, re.IGNORECASE) else None
    folder = _folder(setting) if setting and not mirror else None
    roots = [folder, _downloads()] if folder else [_downloads()]
    paths: dict[Member, Path] = {}
    for member in members:
        candidates = (root / place for root in roots for place in _places(member))
        if path := next((each for each in candidates if _holds(each, member)), None):
            paths[member] = path
    missing = [member for member in members if member not in paths]
    if missing and folder:
        raise InputError(_shortfall(folder, missing, len(members)))
    if missing:
        host = urlsplit(mirror or GITHUB).netloc.rpartition("@")[2]
        count = len({member.path for member in missing})
        note(f"Downloading {count} of {missing[0].set}'s files from {host}, once.")
        paths |= {member: _download(member, mirror) for member in missing}
    return paths


def _folder(setting: str) -> Path:
    if setting.startswith("file://"):
        from urllib.request import url2pathname

        setting = url2pathname(urlsplit(setting).path)
    return Path(os.path.expanduser(setting))  # noqa: PTH111 (Path's raises for an unknown user)


def _places(member: Member) -> tuple[str, str]:
    """Where a folder or a mirror may keep the file: in our layout, or in GitHub's."""
    source = SETS[member.set]
    return source.place.format(member.name), f"{source.origin}/{member.path}"


def _holds(path: Path, member: Member) -> bool:
    """Whether this is the published file, or known to hold the same numbers."""
    try:
        if hashlib.sha256(read_bytes(path, MAX_BYTES)).hexdigest() == member.sha256:
            return True
        objective = built_in_objective(SETS[member.set].objective)
        instance = Formulation(objective=objective).apply(_read(path, member))
    except InputError:
        return False
    return content_key(instance) == member.record.content


def _shortfall(folder: Path, missing: Sequence[Member], wanted: int) -> str:
    first = missing[0]
    if not os.path.isdir(folder):  # noqa: PTH112 (Path's raises if it may not look)
        return (
            f"SHOPLAB_DATA is {folder}, which is neither a folder nor an http(s) address. "
            f"Correct it, or unset it to download {first.set}."
        )
    path = folder / _places(first)[0]
    state = "differs from the published file" if os.path.exists(path) else "is missing"  # noqa: PTH110
    names = ", ".join(member.name for member in missing[:3]) + (", ..." if missing[3:] else "")
    return (
        f"SHOPLAB_DATA lacks {len(missing)} of the {wanted} instances asked for ({names}): "
        f"{path} {state}. Add the files, name only the instances that are there, "
        "or unset SHOPLAB_DATA to download them."
    )


def _download(member: Member, mirror: str | None) -> Path:
    import pooch

    ours, theirs = _places(member)
    target = _downloads() / ours
    addresses = [f"{mirror}/{quote(place)}" for place in (ours, theirs)] if mirror else []
    pooch.get_logger().setLevel(logging.WARNING)
    faults = []
    for address in addresses or [f"{GITHUB}/{quote(theirs)}"]:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            fetch = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
            pooch.retrieve(address, member.sha256, target.name, target.parent, downloader=fetch)
        except (OSError, ValueError) as error:
            faults.append(f"{re.sub(r'//[^/]*@', '//', address)}: {_reason(error)}")
            if getattr(getattr(error, "response", None), "status_code", None) != 404:
                break
        else:
            return target
    advice = f"Check the mirror, or {_ADVICE}" if mirror else f"Without a network, {_ADVICE}"
    raise InputError(
        f"could not download {member.name} from {'; nor from '.join(faults)}. {advice}."
    )


def _reason(error: OSError | ValueError) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code}"
    if not isinstance(error, OSError):
        wrong_file = "hash of downloaded file" in str(error)
        return (
            "its checksum is not the published file's" if wrong_file else "the address is invalid"
        )
    if type(error).__module__.startswith("requests"):
        return f"no answer ({type(error).__name__})"
    return f"cannot write to {_downloads()} ({error.strerror or error}); SHOPLAB_CACHE moves it"
