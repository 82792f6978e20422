"""irace's scenario file: R assignments to its options."""

import os
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from pipeline.irace.places import Notes, Place, excerpt, file_text, shown
from pipeline.irace.r_syntax import (
    Atom,
    Call,
    Constant,
    Name,
    Node,
    parse_statements,
    parts,
    replaced,
)
from pipeline.irace.r_values import Vector, as_number, as_text, value_of
from solvers.errors import InputError

#: The options that decide what is tuned. A study would be wrong without them.
_DECISIVE = """aclib batchmode blockSize boundMax boundPar capping configurationsFile deterministic
    digits execDir forbiddenExps forbiddenFile instances maxExperiments maxTime minExperiments
    parameterFile parameters repairConfiguration targetCmdline targetEvaluator
    targetRunner targetRunnerLauncher targetRunnerLauncherArgs targetRunnerParallel
    targetRunnerRetries targetRunnerTimeout testInstances testInstancesDir testInstancesFile
    trainInstancesDir trainInstancesFile"""
_OF_THE_RACE = """boundAsTimeout boundDigits boundType budgetEstimation cappingAfterFirstTest
    cappingType confidence eachTest elitist elitistLimit elitistNewInstances firstTest minNbSurvival
    mu nbConfigurations nbExperimentsPerIteration nbIterations postselection sampleInstances
    minMeasurableTime softRestart softRestartThreshold testType"""
#: The options that are left out, with the reason.
_LEFT_OUT = {
    _OF_THE_RACE: "shoplab has its own race, which these settings do not steer",
    "testNbElites testIterationElites": "only the winner is run on the test instances",
    "parallel mpi loadBalancing": "`shoplab run` uses all CPUs, or takes --workers or --address",
    "logFile recoveryFile": "runs go to the store, and the same command resumes a study",
    "debugLevel quiet scenarioFile targetRunnerData": "a study has no use for it",
    "initConfigurations": "put them in a configurationsFile, or under `start` in the study",
}
_REFUSED = {
    "targetEvaluator": "a run must give its own cost. Let the runner print it",
    "targetRunnerParallel": "shoplab starts the runs itself. Name a program as targetRunner",
    "batchmode": "shoplab starts the runs itself. Let the runner run the solver and print the cost",
    "repairConfiguration": "it is R code. Repair in the runner, or forbid such configurations",
    "forbiddenExps": "it is R code. Put the expressions in a forbiddenFile",
    "parameters": "it is R code. Put the parameters in a parameterFile",
    "aclib": "AClib's wrappers are not read. Use a runner that prints the cost",
}
_BEFORE_IRACE_2 = {
    "hookrun": "targetRunner",
    "hookevaluate": "targetEvaluator",
    "instancedir": "trainInstancesDir",
    "instancefile": "trainInstancesFile",
    "candidatesfile": "configurationsFile",
}
_ONLY_IN_IRACE_3 = ("digits", "forbiddenFile", "targetRunnerLauncherArgs")
_OPTIONS = " ".join([_DECISIVE, "seed", *_LEFT_OUT]).split()
_MAX_INCLUDES = 20


@dataclass
class Scenario:
    path: Path
    values: dict[str, Vector] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)

    @property
    def of_irace_3(self) -> bool:
        """False where the file does not tell."""
        return any(name in self.values for name in _ONLY_IN_IRACE_3)

    @property
    def files(self) -> set[Path]:
        return {self.path, *(place.path for place in self.places.values())}

    def place(self, name: str) -> Place:
        return self.places.get(name, Place(self.path))

    def text(self, name: str, default: str = "") -> str:
        return (as_text(self._single(name)) or "") if name in self.values else default

    def file(self, name: str, default: str = "") -> Path | None:
        if not (text := self.text(name, default)):
            return None
        if not text.isprintable():
            raise self.place(name).error(f"{name} is {text!r}. Write a Windows path with /.")
        beside, here = _located(text, self.path.parent), _located(text, Path.cwd())
        # irace's defaults lead from where it is started, which is most often beside the scenario.
        from_here = name not in self.values and not beside.exists() and here.exists()
        return here if from_here else beside

    def existing_file(self, name: str, default: str = "") -> Path | None:
        path = self.file(name, default)
        if path and not os.path.isfile(path):
            raise self.place(name).error(f"there is no file {shown(path)}. Correct {name}.")
        return path

    def number(self, name: str, default: float = 0) -> float:
        value = self._single(name)
        if value in (None, ""):
            return default
        number = as_number(value)
        if number is None or not 0 <= number < 2**63:
            raise self.place(name).error(f"{name} must be a number from 0 up, not {value!r}.")
        return number

    def count(self, name: str, default: int = 0) -> int:
        number = self.number(name, default)
        if number != int(number):
            raise self.place(name).error(f"{name} must be a whole number, not {number}.")
        return int(number)

    def _single(self, name: str) -> Atom:
        values = self.values.get(name) or [None]
        if len(values) > 1:
            raise self.place(name).error(f"{name} takes one value, not {len(values)}.")
        return values[0]


def read_scenario(path: Path, notes: Notes) -> Scenario:
    reader = _Reader(Scenario(path.resolve()), notes)
    reader.read(reader.scenario.path)
    scenario, unread = reader.scenario, reader.unread
    given = [name for name in scenario.places if not name.startswith(".")]
    for name in given:
        place = scenario.place(name)
        is_set = name in unread or scenario.values[name] not in ([], [""], [0], ["0"], [None])
        if name in _REFUSED and is_set:
            raise place.error(f"{name} cannot be carried over: {_REFUSED[name]}.")
        if name in unread and name in _DECISIVE.split():
            what = "a program that prints the cost" if name == "targetRunner" else "its value"
            raise place.error(f"{name}: {unread[name]} Give {what} instead.")
        if name not in _OPTIONS:
            _unknown_option(name, place, notes)
        elif name == "seed" and name in unread:
            notes.difference(place, f"seed is left out: {unread[name]}")
    for names, reason in _LEFT_OUT.items():
        found = [n for n in given if n in names.split() and scenario.values.get(n) != [""]]
        if found:
            notes.difference(scenario.place(found[0]), f"left out {', '.join(found)}: {reason}.")
    return scenario


def _unknown_option(name: str, place: Place, notes: Notes) -> None:
    if name.lower().startswith("maximi"):
        raise place.error(f"irace has no option {name}. To maximise, print the negated value.")
    decisive = {option.lower(): option for option in _DECISIVE.split()} | _BEFORE_IRACE_2
    for near in get_close_matches(name.lower(), decisive, n=1, cutoff=0.8):
        raise place.error(
            f"irace has no option {name}. Did you mean {decisive[near]!r}? Names of your own "
            "must start with a dot."
        )
    notes.difference(place, f"left out {name}, which is no option of irace.")


def _located(text: str, folder: Path) -> Path:
    return Path(os.path.realpath(folder / os.path.expanduser(text.replace("\\", "/"))))


class _Reader:
    def __init__(self, scenario: Scenario, notes: Notes) -> None:
        self.scenario, self.notes = scenario, notes
        self.unread: dict[str, str] = {}  # the names whose values only R could tell, and why
        self.includes = 0

    def read(self, path: Path) -> None:
        for place, text, node in parse_statements(file_text(path), Place(path)):
            try:
                self._carry_out(replaced(node, Call("getwd"), Constant(str(path.parent))), place)
            except _NotAnAssignment:
                self.notes.difference(place, f"{excerpt(text)} was not run: it is R code.")
                for part in parts(node):
                    if name := _assigned(part):
                        self._give_up(name, place, "it is set by R code, which shoplab never runs.")
            except RecursionError:
                with place.blamed():
                    raise

    def _carry_out(self, node: Node, place: Place) -> None:
        match node:
            case Call("=" | "<-", (Name(name) | Constant(str(name)), value)):
                self.scenario.places[name] = place
                self.unread.pop(name, None)
                if _assigned(value):  # a = b = 1
                    self._carry_out(value, place)
                    value = Name(_assigned(value))
                try:
                    self.scenario.values[name] = self._value(value)
                except InputError as error:
                    self._give_up(name, place, str(error))
                    if name not in _DECISIVE.split() and name != "seed":
                        self.notes.difference(place, f"{name} was not read: {error}")
            case Call("include.scenario", (Constant(str(name)),)):
                self.includes += 1
                path = _located(name, place.path.parent)
                if self.includes > _MAX_INCLUDES:
                    raise place.error("the scenario files include one another in a circle.")
                if not os.path.isfile(path):
                    raise place.error(f"there is no file {shown(path)} to include.")
                self.read(path)
            case _:
                raise _NotAnAssignment

    def _value(self, node: Node) -> Vector:
        for part in parts(node):
            if isinstance(part, Name) and part.name in self.unread:
                raise InputError(f"it needs {part.name}, but {self.unread[part.name]}")
        return value_of(node, self.scenario.values)

    def _give_up(self, name: str, place: Place, reason: str) -> None:
        self.scenario.places[name], self.unread[name] = place, reason
        self.scenario.values.pop(name, None)


class _NotAnAssignment(Exception):
    pass


def _assigned(node: Node) -> str:
    """The name that a node assigns to, wholly or in part as in `x[1] <- 2`. Else empty."""
    match node:
        case Call("=" | "<-" | "<<-" | "assign", (target, *_)):
            while isinstance(target, Call) and target.arguments:
                target = target.arguments[0]
            match target:
                case Name(name) | Constant(str(name)):
                    return name
    return ""
