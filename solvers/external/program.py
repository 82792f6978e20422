"""Runs any program as a solver: an instance file in, lines of JSON out."""

import hashlib
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from solvers.caveats import PROGRAM_SECONDS, Caveat, Caveats, TimeLimit
from solvers.engine.solver import DEFAULT_BUDGET, Answer, Request, Solver, Supervision
from solvers.errors import InvalidSchedule
from solvers.external.bundle import Bundle
from solvers.external.command import (
    check_placeholders,
    file_digest,
    fill,
    placeholder_values,
    split_option,
    untold_limits,
)
from solvers.external.execution import Execution
from solvers.external.tracebacks import ProgramFailed
from solvers.external.transcript import read_schedule
from solvers.external.workspace import Workspace
from solvers.problems.fields import DESCRIPTIVE
from solvers.problems.instance import Instance, without_unused
from solvers.processes import Group, describe_exit
from solvers.verify import verify

#: A program is ended at twice its time plus this many seconds.
GRACE_SECONDS = 10.0
#: A program shows progress only by improving, so it may compute silently for this many stalls.
_PATIENCE = 10


@dataclass(frozen=True, eq=False)
class Program(Solver):
    in_process = False

    words: tuple[str, ...]
    bundle: Bundle
    copies: Mapping[str, str]
    #: Folders of the bundle in which Python must look for the user's modules.
    python_path: tuple[str, ...]

    def supervision(self, request: Request) -> Supervision:
        """One with a time limit is ended by its own rule, and may still succeed."""
        return Supervision(math.inf, 0 if (request.budget or DEFAULT_BUDGET).timed else _PATIENCE)

    def attempt(self, request: Request) -> Answer:
        instance, params, budget = request.instance, request.params, request.budget
        limits, heard = budget or DEFAULT_BUDGET, request.observer.heard
        check_placeholders(self.words, params, limits)
        seconds = limits.seconds_for(instance.operations)
        # Without a budget, no equal time was promised.
        time_limit = TimeLimit(seconds if budget else math.inf, PROGRAM_SECONDS)
        with tempfile.TemporaryDirectory(prefix="shoplab-", ignore_cleanup_errors=True) as scratch:
            file = Path(scratch, "instance.json")
            file.write_text(_instance_text(instance))
            values = placeholder_values(file, request.seed, params, limits, instance.operations)
            command = [fill(self._here(word), values) for word in self.words]
            self._workspace.restore()
            with closing(self._start(command, Path(scratch))) as group:
                execution = Execution(group, instance.operations, time_limit.deadline, heard)
                execution.follow(most_seconds := 2 * seconds + GRACE_SECONDS)
        _require_a_schedule(execution, most_seconds)
        form = read_schedule(execution.transcript.kept[-1][1]) or {}
        verified = verify(instance, form)
        caveats = _time_caveats(instance, execution, time_limit, verified.score)
        if untold := untold_limits(self.words, limits):
            caveats[Caveat.UNCOUNTED] = (
                f"Its command has no {untold}, so it was not told its limit."
            )
        if wrong := verified.false_claim(form):
            key, claim, truth = wrong
            said = f"It claimed the {key} {str(claim)[:40]}, but its schedule has {truth}."
            caveats[Caveat.WRONG_CLAIM] = said
        curve = _curve(instance, execution.transcript.kept, verified.score)
        return Answer(
            verified.schedule,
            verified.score,
            execution.cpu_seconds,
            curve,
            caveats,
            own_claim=False,
        )

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.bundle)

    def _start(self, command: list[str], scratch: Path) -> Group:
        base, environment = self._workspace.base, None
        if folders := [os.path.normpath(base / folder) for folder in self.python_path]:
            path = os.pathsep.join(filter(None, [*folders, os.environ.get("PYTHONPATH")]))
            environment = os.environ | {"PYTHONPATH": path}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        try:
            return Group(command, scratch, detached=False, cwd=base, env=environment, **pipes)
        except OSError as error:
            raise ProgramFailed(f"{command[0]} cannot be started: {error.strerror}") from None

    def _here(self, word: str) -> str:
        """An absolute path stays as it is on a machine that has the very same file there."""
        option, path = split_option(word)
        if path not in self.copies:
            return word
        with suppress(OSError):
            status = Path(path).stat()
            if (
                _digest(path, status.st_ctime_ns, status.st_size)
                == self._digests[self.copies[path]]
            ):
                return word
        return f"{option}./{self.copies[path]}"

    @cached_property
    def _digests(self) -> dict[str, str]:
        return {file.path: hashlib.sha256(file.content).hexdigest() for file in self.bundle.files}


@lru_cache(maxsize=256)
def _digest(path: str, changed: int, size: int) -> str:
    return file_digest(Path(path))


@lru_cache(maxsize=16)
def _instance_text(instance: Instance) -> str:
    """Without the best-known value, at which no solver may stop."""
    form = without_unused(instance).to_dict()
    fields = {key: value for key, value in form.items() if key not in DESCRIPTIVE}
    return json.dumps({"name": instance.name, **fields})


def _require_a_schedule(execution: Execution, most_seconds: float) -> None:
    code = execution.process.returncode
    if code and not execution.was_ended:
        cause = f"The program {describe_exit(code)}."
    elif execution.transcript.kept:
        return
    elif execution.was_ended:
        cause = (
            f"Hang: the program had printed no schedule after {most_seconds:g} s, "
            f"twice its time plus {GRACE_SECONDS:g} s, and was ended."
        )
    else:
        cause = "The program printed no line of JSON with `sequence` or `operations`."
    raise ProgramFailed(cause + execution.last_words)


def _score_of(instance: Instance, line: bytes) -> int | None:
    try:
        return verify(instance, read_schedule(line) or {}).score
    except InvalidSchedule:
        return None


def _curve(
    instance: Instance, kept: list[tuple[float, bytes]], final: int
) -> list[tuple[float, int, int]]:
    curve: list[tuple[float, int, int]] = []
    for seconds, line in kept[:-1]:
        score = _score_of(instance, line)
        if score is not None and score >= final and (not curve or score < curve[-1][2]):
            curve.append((seconds, 0, score))
    if not curve or final < curve[-1][2]:
        curve.append((kept[-1][0], 0, final))
    return curve


def _time_caveats(
    instance: Instance, execution: Execution, limit: TimeLimit, final: int
) -> Caveats:
    transcript = execution.transcript
    caveats = limit.late(transcript.kept[0][0])
    if transcript.ignored and (best := _score_of(instance, transcript.ignored)) is not None:
        caveats |= limit.overtime(*map(instance.criterion.value_of, (final, best)))
    if instance.least_score is None or final > instance.least_score:
        caveats |= limit.cut_short(execution.cpu_seconds, execution.wall_seconds)
    return caveats
