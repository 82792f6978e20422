"""How irace calls the target runner, and how it reads the answer."""

import os
import re
import shlex
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pipeline.irace.parameters import Parameter
from pipeline.irace.places import Notes, excerpt, shown
from pipeline.irace.scenario import Scenario
from pipeline.irace.shell import active_sign, split_words
from pipeline.irace.shipping import script_text

_ARGUMENTS = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACEHOLDERS = {
    "configurationID": "{configuration_id}",
    "instanceID": "{instance_id}",
    "seed": "{seed}",
    "instance": "{instance}",
    "targetRunnerArgs": "{params}",
}
_OWN_PATH = r"\$\{?0|BASH_SOURCE|argv\[0\]"
#: All that the runner prints must be the cost, and perhaps the time.
_COST = {"value": r"\A\s*(\S+)(?:\s+[-+.\deE]+)?\s*\Z"}
_COST_AND_TIME = {"value": r"\A\s*(\S+)\s+\S+\s*\Z", "time": r"\A\s*\S+\s+(\S+)\s*\Z"}


class Runner(NamedTuple):
    path: Path
    word: str  # relative to its directory, as are the paths in the command
    command: list[str]
    output: dict[str, str]


def read_runner(scenario: Scenario, directory: Path, notes: Notes) -> Runner:
    path, word = _program(scenario, "targetRunner", "./target-runner", directory)
    launcher: list[str] = []
    if scenario.text("targetRunnerLauncher"):
        launcher_path, launcher_word = _program(scenario, "targetRunnerLauncher", "", directory)
        _check(scenario, "targetRunnerLauncher", launcher_path, notes)
        launcher = [launcher_word]
    _check(scenario, "targetRunner", path, notes, started=not launcher)
    first = launcher or [*["sh"] * _lacks_interpreter(path), word]
    command = [_escaped(each) for each in first] + _arguments(scenario, word, bool(launcher))
    output = _COST_AND_TIME if scenario.number("maxTime") else _COST
    return Runner(path, _escaped(word), command, output)


def prepared_command(runner: Runner, folders: list[str]) -> tuple[list[str], list[str]]:
    """The command, and the files that it then no longer names as words of their own.

    A shell starts the runner if that needs more than its files: folders to write into, or its own
    full path, which it has under irace and by which it finds its files after a `cd`.
    """
    text, command = script_text(runner.path), runner.command
    wanders = re.search(r"\b(cd|pushd|chdir)\b", text) and re.search(_OWN_PATH, text)
    if not folders and not wanders:
        return command, []
    count = command.index(runner.word) + 1 if runner.word in command else 1
    shipped = [word for word in command[:count] if word.startswith(("./", "../"))]
    start = ['"$PWD"/' * (word in shipped) + shlex.quote(word) for word in command[:count]]
    making = f"mkdir -p -- {_escaped(shlex.join(folders))} && " * bool(folders)
    return ["sh", "-c", f'{making}exec {" ".join(start)} "$@"', "sh", *command[count:]], shipped


def check_switches(parameters: Iterable[Parameter], notes: Notes) -> None:
    for parameter in parameters:
        for text in (parameter.switch + value for value in parameter.values or ["1"]):
            with parameter.place.blamed(parameter.name):
                split_words(text)
            if sign := active_sign(text):
                message = (
                    f"no shell acts on the {sign} in {excerpt(text)}: the runner gets it as is."
                )
                notes.difference(parameter.place, message)
                break


def _program(scenario: Scenario, option: str, default: str, directory: Path) -> tuple[Path, str]:
    """Its file, and its word in the command. irace looks for a bare name on the PATH first."""
    text, path = scenario.text(option, default), scenario.file(option, default)
    if path is None:
        raise scenario.place(option).error(f"{option} is empty. Name a program.")
    if "/" not in text and (installed := shutil.which(text)):
        return Path(installed), text
    if option == "targetRunnerLauncher" and (os.path.isabs(text) or not os.path.exists(path)):
        return Path(text), text  # a virtual environment's Python is a link, and must stay one
    if os.path.commonpath([path, directory]) == os.sep:
        return path, str(path)
    relative = os.path.relpath(path, directory)
    return path, relative if relative.startswith("../") else f"./{relative}"


def _check(scenario: Scenario, option: str, path: Path, notes: Notes, started: bool = True) -> None:
    place = scenario.place(option)
    if not os.path.isfile(path):
        notes.fault(place, f"there is no program {shown(path)}. Put it there, or correct {option}.")
    elif started and not os.access(path, os.X_OK):
        notes.fault(place, f"{shown(path)} is not executable. Allow it with `chmod +x`.")
    elif started and re.match(rb"#!.*\r\n", _beginning(path)):
        notes.fault(place, f"{shown(path)} has Windows line ends. Convert it with `dos2unix`.")
    elif started and (line := re.match(rb"#! *(/\S+)", _beginning(path))):
        interpreter = os.fsdecode(line[1])
        if not os.path.exists(interpreter):
            notes.fault(place, f"{shown(path)} begins with #!{interpreter}, which is not there.")


def _beginning(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(1024)
    except OSError:
        return b""


def _lacks_interpreter(path: Path) -> bool:
    """irace's shell runs a script without #! itself."""
    beginning = _beginning(path) if os.path.isfile(path) else b""
    return bool(beginning) and not beginning.startswith(b"#!") and b"\0" not in beginning


def _arguments(scenario: Scenario, runner: str, launched: bool) -> list[str]:
    option, line = "targetCmdline", scenario.text("targetCmdline", _ARGUMENTS)
    if launched and scenario.text("targetRunnerLauncherArgs"):
        option = "targetRunnerLauncherArgs"
        line = scenario.text(option).replace("{targetRunnerArgs}", line)
    if launched and "{targetRunner}" not in line:
        line = "{targetRunner} " + line
    place, bound = scenario.place(option), scenario.count("boundMax")
    with place.blamed(option):
        words = split_words(line.replace("\n", " ").replace("{bound}", str(bound or "")))
    if sign := active_sign(line):
        raise place.error(f"{option} needs a shell for its {sign}. Move that into the runner.")
    if "{targetRunnerArgs}" not in words or "{instance}" not in line:
        raise place.error(
            f"{option} must hold {{instance}}, and {{targetRunnerArgs}} as a word of its own."
        )
    ours = _PLACEHOLDERS | {"targetRunner": _escaped(runner)}
    return [re.sub(r"\{(\w+)\}", lambda m: ours.get(m[1]) or _escaped(m[0]), w) for w in words]


def _escaped(word: str) -> str:
    """With braces that stay braces."""
    return re.sub(r"\{[^\W\d]\w*\}", r"{\g<0>}", word)
