"""Runs any program as a solver: an instance file in, and its answer out."""

import errno
import hashlib
import math
import os
import re
import shlex
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from solvers.caveats import PROGRAM_SECONDS, Caveat, TimeLimit
from solvers.engine.budget import Budget
from solvers.engine.features import Feature
from solvers.engine.parameters import Value
from solvers.engine.shop import Shop
from solvers.engine.solver import DEFAULT_BUDGET, Answer, Claim, Request, Solver, Supervision
from solvers.errors import InputError
from solvers.external.answers import Ending, Judge
from solvers.external.bundle import Bundle
from solvers.external.command import file_digest, split_option
from solvers.external.conventions import Conventions
from solvers.external.execution import Execution, output_channel
from solvers.external.input_formats import gets_the_original, input_file, require_writable
from solvers.external.output_readers import Findings, NothingFound, Reader, reader_for
from solvers.external.placeholders import Template
from solvers.external.tracebacks import ProgramFailed
from solvers.external.transcript import MOST_BYTES, Transcript
from solvers.external.workspace import Workspace, allows_programs
from solvers.faults import CACHE, TEMPORARY, MachineFault, own_work
from solvers.problems.instance import Instance
from solvers.processes import Group, describe_exit, last_words

#: A program is ended at twice its time plus this many seconds.
GRACE_SECONDS = 10.0
#: A program shows progress only by improving, so it may compute silently for this many stalls.
_PATIENCE = 10
_LACKS_A_FILE = re.compile(r"no such file|not found|(can ?not|can't|could not) (find|open)", re.I)
_COPY = " It runs in a copy of its files: list any that its command does not name under `files`."


@dataclass(frozen=True, eq=False)
class Program(Solver):
    in_process = False

    words: tuple[str, ...]
    bundle: Bundle
    copies: Mapping[str, str]
    #: Folders of the bundle in which Python must look for the user's modules.
    python_path: tuple[str, ...]
    conventions: Conventions

    @cached_property
    def template(self) -> Template:
        return Template(self.words, self.conventions)

    def own_budget(self, shop: Shop, params: Mapping[str, Value]) -> Budget:
        """An opaque instance has no size that a limit could follow."""
        return DEFAULT_BUDGET if shop.jobs else Budget()

    def can_omit(self, parameter: str) -> bool:
        return "params" in self.template.names and parameter not in self.template.names

    def require(self, instance: Instance) -> None:
        require_writable(instance, self.conventions.input)
        if self.conventions.sequence and Feature.SEQUENCES not in instance.features:
            other = "" if instance.definition.opaque else ", or print its `operations` as JSON"
            raise InputError(
                f"no sequence stands for a schedule of {instance.name}, whose problem is "
                f"{instance.problem}. Give `output.value` alone{other}."
            )

    def labels_seen(self, instance: Instance) -> str:
        """An opaque instance's digest is that of its file already."""
        name = instance.name if "name" in self.template.names else ""
        original = instance.original if not instance.definition.opaque else None
        if original and gets_the_original(instance, self.conventions.input):
            return f"{name}/{original.digest.hex()}"
        return name

    def supervision(self, request: Request) -> Supervision:
        """One with a time limit is ended by its own rule, and may still succeed."""
        return Supervision(math.inf, 0 if self._limits(request).timed else _PATIENCE)

    def attempt(self, request: Request) -> Answer | Claim:
        instance, limits = request.instance, self._limits(request)
        self.template.check(request.params, limits)
        seconds = limits.seconds_for(instance.operations)
        # Without a budget, no equal time was promised.
        time_limit = TimeLimit(seconds if request.budget else math.inf, PROGRAM_SECONDS)
        reader = reader_for(self.conventions, instance)
        transcript = Transcript(reader.is_wanted, time_limit.deadline)
        with own_work("make a folder for a program", TEMPORARY):
            holder = tempfile.TemporaryDirectory(prefix="shoplab-", ignore_cleanup_errors=True)
        with holder as scratch:
            command, file, result = self._set_out(request, Path(scratch))
            with ExitStack() as stack:
                at_once = bool(self.conventions.sequence or self.conventions.value) and not result
                ours, theirs = stack.enter_context(output_channel(as_terminal=at_once))
                group = stack.enter_context(closing(self._start(command, file, theirs)))
                execution = Execution(group, ours, transcript, request.observer)
                execution.follow(most_seconds := 2 * seconds + GRACE_SECONDS)
                findings = _findings(execution, reader, result, most_seconds)
        for key, found in zip(("sequence", "value", "time"), findings, strict=True):
            if found:
                count = f", the last of {len(found):,}" * (len(found) > 1)
                request.observer.told(key, f"{found[-1].text[:200]!r}{count}")
        ending = Ending(execution.cpu_seconds, execution.wall_seconds, execution.was_ended)
        answer = Judge(instance, reader, time_limit).answer(findings, ending)
        if not request.budget or limits.iterations or limits.evaluations:
            answer = answer._replace(checkpoints=None)  # its work cannot be counted
        if untold := self.template.untold_limits(limits):
            said = f"Its command has no {untold}, so it was not told its limit."
            answer.caveats[Caveat.UNCOUNTED] = said
        return answer

    def _limits(self, request: Request) -> Budget:
        return request.budget or self.own_budget(request.instance.shop, request.params)

    @cached_property
    def _workspace(self) -> Workspace:
        workspace = Workspace(self.bundle)
        for folder in self.conventions.folders:
            (workspace.base / folder).mkdir(parents=True, exist_ok=True)
        workspace.settle()
        return workspace

    def _set_out(self, request: Request, scratch: Path) -> tuple[list[str], Path, Path | None]:
        """Put the files in place. Gives the command, the instance's file and the result's."""
        name, content = input_file(request.instance, self.conventions.input)
        with own_work("write a program's input", TEMPORARY):
            (file := scratch / name).write_bytes(content)
        workspace = self._workspace
        with own_work("restore a program's files", workspace.setting):
            workspace.restore()
        fill, result = self.template.fill, None
        fillings = self.template.fillings(request, self._limits(request), file)
        command = [part for word in self.words for part in fill(self._here(word), fillings)]
        if self.conventions.file:
            alone = fillings | {"instance": str(file)}
            path = os.path.normpath(self._workspace.base / fill(self.conventions.file, alone)[0])
            if not any(map((result := Path(path)).is_relative_to, (scratch, self._workspace.tree))):
                raise ProgramFailed(f"output.file is {path}, which is outside the run's folder.")
            result.parent.mkdir(parents=True, exist_ok=True)
            if result != file:
                result.unlink(missing_ok=True)  # one that was shipped is no answer
        redirection = f" < {shlex.quote(str(file))}" * self.conventions.stdin
        request.observer.told("command", shlex.join(command) + redirection)
        request.observer.told("input", content[:2000].decode(errors="replace"))
        return command, file, result

    def _start(self, command: list[str], instance: Path, output: int) -> Group:
        base, environment = self._workspace.base, None
        if folders := [os.path.normpath(base / folder) for folder in self.python_path]:
            path = os.pathsep.join(filter(None, [*folders, os.environ.get("PYTHONPATH")]))
            environment = os.environ | {"PYTHONPATH": path}
        # By its whole path, a script finds its neighbours even after it has changed its folder.
        executable = base / command[0] if command[0].startswith("./") else None
        options = {"cwd": base, "env": environment, "executable": executable}
        try:
            with (instance if self.conventions.stdin else Path(os.devnull)).open("rb") as given:
                streams = {"stdin": given, "stdout": output, "stderr": subprocess.PIPE}
                return Group(command, instance.parent, detached=False, **options, **streams)
        except OSError as error:
            raise _not_started(command[0], error, base) from None
        finally:
            os.close(output)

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


def _not_started(program: str, error: OSError, folder: Path) -> Exception:
    cause = f"{program} cannot be started: {error.strerror}"
    if error.errno in (errno.EAGAIN, errno.ENOMEM):
        return MachineFault(f"{cause}. Use fewer --workers, or allow more processes and memory.")
    if isinstance(error, PermissionError) and not allows_programs(folder):
        return MachineFault(
            f"{cause}. Set {TEMPORARY} or {CACHE} to a folder that is not mounted `noexec`."
        )
    return ProgramFailed(cause)


def _findings(
    execution: Execution, reader: Reader, result: Path | None, most_seconds: float
) -> Findings:
    if (code := execution.process.returncode) and not execution.was_ended:
        hint = _COPY * bool(_LACKS_A_FILE.search(said := execution.last_words))
        raise ProgramFailed(f"The program {describe_exit(code)}.{hint}{said}")
    transcript, cause, end_of_file = execution.transcript, "The program's output has no answer.", ""
    try:
        if result:
            cause = f"The program's file {result.name} has no answer."
            content = _content(result)
            execution.observer.told("file", content[-2000:].decode(errors="replace"))
            end_of_file = last_words(content[-990:], "The end of that file")
            (transcript := Transcript(bool)).feed(content, lambda: execution.cpu_seconds)
        # We may have ended it in the middle of a line, and half of a number is a wrong number.
        whole = reader.notices_half_a_line or not execution.was_ended
        return reader.find(transcript.pieces(execution.cpu_seconds, with_open_line=whole))
    except NothingFound as lack:
        if execution.was_ended:
            cause = (
                f"Hang: the program had given no answer after {most_seconds:g} s, "
                f"twice its time plus {GRACE_SECONDS:g} s, and was ended."
            )
        raise ProgramFailed(f"{cause} {lack}{end_of_file}{execution.last_words}") from None


def _content(result: Path) -> bytes:
    if not result.is_file():  # a pipe would never end
        raise NothingFound("It was not written.")
    if result.stat().st_size > MOST_BYTES:
        raise NothingFound(f"It is larger than {MOST_BYTES >> 20} MB.")
    return result.read_bytes()
