"""irace's training and test instances, from folders, lists or the scenario itself."""

import glob
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pipeline.irace.places import Notes, Place, content_lines, shown
from pipeline.irace.r_values import as_text
from pipeline.irace.scenario import Scenario
from pipeline.irace.shell import active_sign, split_words
from solvers.external.command import file_digest, split_option

#: Without test instances, one in this many is held out.
HOLD_OUT = 4


class Entry(NamedTuple):
    """A file or a whole folder, words, or a file with words after it."""

    path: Path | None
    arguments: tuple[str, ...] = ()


@dataclass
class Instances:
    train: list[Entry]
    test: list[Entry]
    overlap: bool = False
    held_out: bool = False
    #: The files and folders that hold instances or list them.
    sources: set[Path] = field(default_factory=set)
    #: For each folder that was given alone, its files.
    folders: dict[Path, list[Entry]] = field(default_factory=dict)


def read_instances(scenario: Scenario, directory: Path, notes: Notes) -> Instances:
    """`directory` is the runner's, where a relative path in a list leads from."""
    found = Instances([], [])
    reader = _Reader(scenario, directory, notes, found)
    train, test = reader.entries("train", "instances"), reader.entries("test", "testInstances")
    place = Place(scenario.path)
    if any(map(_is_empty, (*train, *test))):
        notes.difference(place, "empty instance files differ only by their paths, so those count.")
        train, test = (
            [Entry(None, (str(e.path), *e.arguments)) if _is_empty(e) else e for e in entries]
            for entries in (train, test)
        )
    identities = {entry: _identity(entry) for entry in (*train, *test)}
    for entries, kept in (train, found.train), (test, found.test):
        firsts = {identities[entry]: entry for entry in reversed(entries)}
        kept += dict.fromkeys(firsts[identities[entry]] for entry in entries)
    if repeats := len(train) + len(test) - len(found.train) - len(found.test):
        notes.difference(place, f"left out {repeats} of the instances, as they equal earlier ones.")
    if not test:
        _hold_out(found, max(1, scenario.count("blockSize", 1)), place, notes)
    elif shared := {identities[e] for e in found.train} & {identities[e] for e in found.test}:
        found.overlap = True
        notes.difference(
            place,
            f"test instances that are training instances too ({len(shared)} of {len(found.test)}) "
            "flatter the tuned configuration. They are kept, and the report says so.",
        )
    return found


def _is_empty(entry: Entry) -> bool:
    return bool(entry.path and os.path.isfile(entry.path) and not entry.path.stat().st_size)


def _identity(entry: Entry) -> tuple[object, ...]:
    is_file = entry.path and os.path.isfile(entry.path)
    return file_digest(entry.path) if entry.path and is_file else entry.path, entry.arguments


def _hold_out(found: Instances, block: int, place: Place, notes: Notes) -> None:
    """Whole blocks, since each of irace's blocks has one instance of every class."""
    entries = found.train
    block = block if len(entries) > block else 1
    blocks = [entries[at : at + block] for at in range(0, len(entries), block)]
    if len(blocks) == 1:
        found.test, found.overlap = entries, True
        message = "the comparison is made on the training data, which flatters the result"
        if entries[0].path and not os.path.isfile(entries[0].path):
            advice = "Once the instances are there, import again to have some held out"
        else:
            advice = "Add others under `instances`"
        notes.difference(place, f"with none to hold out for testing, {message}. {advice}.")
        return
    held = set(range(HOLD_OUT - 1, len(blocks), HOLD_OUT)) or {len(blocks) - 1}
    found.test = [entry for at in sorted(held) for entry in blocks[at]]
    found.train = [entry for at, each in enumerate(blocks) if at not in held for entry in each]
    found.held_out = True
    rule = f"every {HOLD_OUT}th" if len(blocks) >= HOLD_OUT else "the last"
    notes.difference(
        place,
        f"there are no test instances, so {rule} {'block' if block > 1 else 'instance'} is held "
        f"out. That leaves {len(found.train)} for tuning and {len(found.test)} to compare on.",
    )


@dataclass
class _Reader:
    scenario: Scenario
    directory: Path
    notes: Notes
    found: Instances

    def entries(self, kind: str, vector: str) -> list[Entry]:
        scenario = self.scenario
        if texts := [text for each in scenario.values.get(vector, []) if (text := as_text(each))]:
            return self._listed([(scenario.place(vector), text) for text in texts], None)
        option, listing = f"{kind}InstancesDir", scenario.existing_file(f"{kind}InstancesFile")
        lines = list(content_lines(listing)) if listing else []
        if listing and not lines:
            raise Place(listing).error("it lists no instance. Give one on each line.")
        folder = scenario.file(option, self._default_folder(lines) if kind == "train" else "")
        if listing:
            self.found.sources.add(listing)
            return self._listed(lines, folder)
        if not folder:
            if kind == "train":
                raise scenario.place(option).error(f"give {option} or {kind}InstancesFile.")
            return []
        self.found.sources.add(folder)
        entries = self.found.folders[folder] = [Entry(path) for path in _files_below(folder)]
        if not entries:
            state = "has no files" if os.path.isdir(folder) else "is no folder"
            message = f"{shown(folder)} {state}. Put the instances there, or correct {option}."
            self.notes.fault(scenario.place(option), message)
        return entries or [Entry(folder)]

    def _default_folder(self, lines: list[tuple[Place, str]]) -> str:
        """irace 3 puts ./Instances before each line of a list, and irace 4 nothing."""
        if not lines or self.scenario.of_irace_3:
            return "./Instances"
        first = f"{self.scenario.file('trainInstancesDir', './Instances')}/{lines[0][1].split()[0]}"
        return "./Instances" if os.path.exists(first) else ""

    def _listed(self, lines: list[tuple[Place, str]], folder: Path | None) -> list[Entry]:
        entries, missing, unshipped = [], [], []
        for place, line in lines:
            with place.blamed():
                first, *words = split_words(line)
            if not folder:
                first = os.path.expanduser(first)
            if sign := active_sign(line.removeprefix("~")):
                message = f"no shell acts on the {sign} in its lines. Write out what it stands for."
                self.notes.difference(Place(place.path), message)
            path = Path(os.path.normpath(f"{folder}/{first}" if folder else self.directory / first))
            is_file = os.path.isfile(path)
            # A folder, or the stem of several files, is an instance that only the runner can read.
            is_stem = (folder or "/" in first) and glob.glob(f"{glob.escape(str(path))}*")
            is_missing = not is_file and not is_stem and (folder or _looks_like_a_file(first))
            if is_missing:
                missing.append((place, path))
            if is_file or is_missing:
                self.found.sources.add(path)
            else:
                words.insert(0, str(path) if is_stem else first)
                self.found.sources.update(map(Path, is_stem or []))
            arguments = tuple(map(self._anchored, words))
            if arguments != tuple(words) or (is_stem and not is_file):
                unshipped.append(place)
            entries.append(Entry(path if is_file or is_missing else None, arguments))
        for place, path in missing[:1]:
            more = f", nor {len(missing) - 1} more of this list" * (len(missing) > 1)
            advice = "Put it there, or correct the path"
            if folder:
                advice += '. For instances that are no files, set the folder\'s option to ""'
            self.notes.fault(place, f"there is no file {shown(path)}{more}. {advice}.")
        for place in unshipped[:1]:
            self.notes.difference(
                place,
                "only a file at the start of a line is shipped. The other paths of this list are "
                "read in place: a cluster's nodes need them too, and editing them redoes no run.",
            )
        return entries

    def _anchored(self, word: str) -> str:
        """A word that names a file, with its full path, since the runner starts elsewhere."""
        option, name = split_option(word)
        path = Path(os.path.normpath(self.directory / name))
        if not os.path.isfile(path):
            return word
        self.found.sources.add(path)
        return option + str(path)


def _looks_like_a_file(word: str) -> bool:
    return not word.startswith("-") and "/" in word and Path(word).suffix[1:].isalpha()


def _files_below(folder: Path) -> Iterator[Path]:
    """As R lists them: at any depth and through links, but for hidden ones."""
    for entry in sorted(folder.iterdir()) if os.path.isdir(folder) else []:
        if entry.name.startswith("."):
            continue
        if entry.is_file():
            yield entry
        elif not folder.resolve().is_relative_to(entry.resolve()):
            yield from _files_below(entry)
