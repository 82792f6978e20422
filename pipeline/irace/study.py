"""The study that tunes what a scenario describes."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.irace.configurations import read_configurations
from pipeline.irace.instances import Entry, Instances, read_instances
from pipeline.irace.parameters import read_parameters
from pipeline.irace.places import Notes, Place, file_text, shown
from pipeline.irace.r_syntax import parse_statements
from pipeline.irace.runner import check_switches, prepared_command, read_runner
from pipeline.irace.scenario import Scenario, read_scenario
from pipeline.irace.shipping import choose_files
from pipeline.irace.space import Space, translate_space
from pipeline.irace.writing import Commented, block_lines, comment_lines
from pipeline.study.document import MAX_BYTES
from pipeline.study.spec import MAX_NAME
from solvers.errors import InputError
from solvers.files.paths import files_of
from tuning.settings import DEFAULT_RUNS

#: irace waits for a run for ever. A study must name a time.
_PATIENCE = "168h"
#: With few test instances, each gets more seeds, until the comparison has this many runs.
_COMPARED_RUNS, _MAX_SEEDS = 20, 5
_FILE_OPTIONS = ("parameterFile", "forbiddenFile", "configurationsFile", "recoveryFile")


class Imported(NamedTuple):
    text: str
    summary: str
    notes: Notes


def import_scenario(path: Path, output: Path) -> Imported:
    """The text of a study that is right in the file `output`. Nothing is written."""
    notes = Notes()
    scenario = read_scenario(path, notes)
    space = read_space(scenario, notes)
    initial = scenario.existing_file("configurationsFile")
    start = read_configurations(initial, space, notes) if initial else []
    directory = _directory(scenario, notes)
    runner = read_runner(scenario, directory, notes)
    instances = read_instances(scenario, directory, notes)
    others = {*scenario.files, output.resolve(), *_other_files(scenario, directory)}
    files, hollow = choose_files(runner.path, directory, instances.sources, others, notes)
    command, started = prepared_command(runner, [_relative(each, directory) for each in hollow])
    paths = _Paths(output)
    variant = {
        "directory": Commented(
            None if paths.name(directory) == "." else paths.name(directory),
            "irace's execDir. The command and the files are relative to it.",
        ),
        "command": command,
        "files": Commented(
            [*started, *(_relative(file, directory) for file in files)],
            "The runner starts in a copy of these, and an edit to one redoes its runs: all in its "
            "folder and in execDir, and what it names, but no instances, logs or irace's files.",
        ),
        "output": Commented(
            runner.output, "It prints the cost, then perhaps the time, and no more."
        ),
        "switches": Commented(space.switches, "{params} is each active switch with its value."),
        "params": Commented(space.params, "These are fixed."),
        "tune": {
            **_budget(scenario, notes),
            "seed": scenario.count("seed") if scenario.text("seed") else None,
            "space": space.entries,
            "constraints": Commented(space.constraints, "The forbidden configurations."),
            "start": Commented(start, "Tried first. The report compares with the first of them."),
            "allow_overlap": instances.overlap or None,
            "instances": Commented(paths.entries(instances.train, instances), "To tune on."),
        },
    }
    study = {
        "name": _name(scenario.path),
        "problem": "opaque",
        "variants": {"tuned": variant},
        "instances": Commented(
            paths.entries(instances.test, instances),
            "To compare on." + " They are held out of the training instances." * instances.held_out,
        ),
        "seeds": _seeds(scenario, len(instances.test), notes),
        "limits": _limits(scenario, notes),
    }
    text = "\n".join([*_heading(paths.name(scenario.path), notes), *block_lines(study), ""])
    if len(text.encode()) > MAX_BYTES:
        raise Place(scenario.path).error(
            f"the study would have more than {MAX_BYTES:,} bytes. Give the instances as two "
            "folders, trainInstancesDir and testInstancesDir, which need no list."
        )
    counts = {
        "parameters to tune": len(space.entries),
        "fixed": len(space.params),
        "forbidden expressions": len(space.constraints),
        "initial configurations": len(start),
    }
    summary = ", ".join(f"{what}: {count}" for what, count in counts.items() if count)
    copied = ", ".join(map(shown, [runner.path, *files[:8]])) + ", ..." * (len(files) > 8)
    return Imported(text, f"{summary.capitalize()}.\nEach run starts in a copy of: {copied}", notes)


def read_space(scenario: Scenario, notes: Notes) -> Space:
    path = scenario.existing_file("parameterFile", "./parameters.txt")
    if path is None:
        raise scenario.place("parameterFile").error("parameterFile is empty. Name a file.")
    parameters, forbidden, own_digits = read_parameters(path)
    if forbidden_file := scenario.existing_file("forbiddenFile"):
        forbidden += parse_statements(file_text(forbidden_file), Place(forbidden_file))
    digits = own_digits or scenario.count("digits", 4)
    if not 1 <= digits <= 15:
        raise scenario.place("digits").error(f"digits must be from 1 to 15, not {digits}.")
    check_switches(parameters.values(), notes)
    return translate_space(parameters, forbidden, digits, notes)


def _directory(scenario: Scenario, notes: Notes) -> Path:
    directory = scenario.file("execDir") or scenario.path.parent
    if not os.path.isdir(directory):
        message = f"there is no folder {shown(directory)}. Make it, or correct execDir."
        notes.fault(scenario.place("execDir"), message)
    return directory


def _other_files(scenario: Scenario, directory: Path) -> set[Path]:
    files = {scenario.file(option) for option in _FILE_OPTIONS}
    files.add(scenario.file("parameterFile", "./parameters.txt"))
    files.add(Path(os.path.normpath(directory / scenario.text("logFile", "irace.Rdata"))))
    return {file for file in files if file and file != directory}


def _budget(scenario: Scenario, notes: Notes) -> dict[str, Any]:
    runs = max(scenario.count("maxExperiments"), scenario.count("minExperiments"))
    seconds, bound = scenario.number("maxTime"), scenario.count("boundMax")
    if scenario.number("capping", default=bool(seconds and bound)):
        if scenario.number("boundPar", 1) != 1:
            raise scenario.place("boundPar").error(
                "boundPar cannot be carried over: a run must give its own cost. Let the runner "
                "print the penalty when it reaches its bound, and remove boundPar."
            )
        message = "there is no adaptive capping: every run gets the whole of boundMax."
        notes.difference(
            scenario.place("capping" if scenario.text("capping") else "boundMax"), message
        )
    if not runs and not seconds:
        runs = DEFAULT_RUNS
        message = f"it has neither maxExperiments nor maxTime, so the tuning gets {runs} runs."
        notes.difference(Place(scenario.path), message)
    time = f"{seconds:.15g}s" if seconds else None
    return {
        "runs": runs or None,
        "cpu_time": Commented(time, "maxTime, in the times that the runner prints."),
    }


def _seeds(scenario: Scenario, instances: int, notes: Notes) -> Commented:
    if not scenario.number("deterministic"):
        seeds = min(_MAX_SEEDS, math.ceil(_COMPARED_RUNS / instances))
        return Commented(seeds, "Runs on each of them, which come on top of the tuning's budget.")
    message = (
        "the comparison uses one seed, but the tuning may meet an instance again with another."
    )
    notes.difference(scenario.place("deterministic"), message)
    return Commented(1, "The runner is deterministic.")


def _limits(scenario: Scenario, notes: Notes) -> Commented:
    retries = min(scenario.count("targetRunnerRetries"), 100)
    if not (timeout := scenario.count("targetRunnerTimeout")):
        limits = {"retries": retries, "stall_seconds": _PATIENCE}
        return Commented(limits, "As in irace, a long and silent run is not taken for hung.")
    notes.difference(
        scenario.place("targetRunnerTimeout"),
        f"a run fails after {timeout} s asleep, or after {10 * timeout} s of computing without "
        "output. For an exact limit, start the solver with `timeout`.",
    )
    return Commented({"retries": retries, "stall_seconds": timeout}, "From targetRunnerTimeout.")


def _name(scenario: Path) -> str:
    words = [scenario.parent.name, scenario.stem.removeprefix("scenario")]
    return "-".join(re.findall(r"[^\W_]+", " ".join(words)))[:MAX_NAME] or "irace"


def _heading(scenario: str, notes: Notes) -> list[str]:
    lines = comment_lines(f"Made from the irace scenario {scenario}.")
    for title, items in notes.by_title().items():
        lines += ["#", f"# {title}"]
        lines += [line for item in items for line in comment_lines(f"- {item}", hanging="  ")]
    return [*lines, ""]


def _relative(path: Path, folder: Path) -> str:
    """Relative, so that the two can move together, unless only the root holds both."""
    if not str(path).isprintable():
        raise Place(path.parent).error(f"a study cannot name {path.name!r}. Rename it.")
    if os.path.commonpath([path, folder]) == os.sep:
        return str(path)
    relative = os.path.relpath(path, folder)
    return f"./{relative}" if relative.startswith("~") else relative


def _stands_for(folder: Path, files: list[Entry]) -> bool:
    """A study skips some files of a folder by their names, such as a README, and irace none."""
    try:
        return set(map(Entry, files_of(".", folder, lambda _: None))) == set(files)
    except InputError:
        return False


@dataclass
class _Paths:
    output: Path

    def name(self, path: Path) -> str:
        folder = self.output.parent.resolve()
        name = _relative(path, folder)
        through_link = folder != Path(os.path.abspath(self.output.parent))
        return str(path) if through_link and name.startswith("..") else name  # .. is ambiguous then

    def entries(self, entries: list[Entry], instances: Instances) -> list[Any]:
        for folder, files in instances.folders.items():
            if files and entries == files and _stands_for(folder, files):
                return [self.name(folder)]
        return [self._entry(entry) for entry in entries]

    def _entry(self, entry: Entry) -> Any:
        if entry.path is None:
            return {"arguments": list(entry.arguments)}
        name = self.name(entry.path)
        return {"path": name, "arguments": list(entry.arguments)} if entry.arguments else name
