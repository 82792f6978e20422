"""Notices that a Slurm job is about to end, and queues it again."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from pipeline.slurm.commands import SlurmError, ask, job_id
from solvers.errors import InputError

#: A study stops this many seconds before the limit, or after three quarters of a short one.
_MARGIN, _MARGIN_SHARE = 60.0, 0.25
#: In seconds. The limit may be changed, and a pre-emption may give a time of grace.
_LOOK_INTERVAL = 30.0
_FIELDS = "State", "TimeLeft", "TimeLimit", "PreemptTime", "RestartCnt", "BatchFlag", "Requeue"


class JobState(NamedTuple):
    running: bool  # False once it has been cancelled, or has timed out
    seconds_to_work: float  # until the study should stop
    preempted: bool
    restarts: int
    can_requeue: bool


def read_job() -> JobState:
    fields = ",".join(f"{field}:30" for field in _FIELDS)
    answer = ask("squeue", "--noheader", "--states=all", f"--jobs={job_id()}", f"--Format={fields}")
    try:
        state, left, limit, preempted, restarts, batch, requeue = answer.split()[: len(_FIELDS)]
        margin = min(_MARGIN, _MARGIN_SHARE * seconds_of(limit))
        return JobState(
            running=state == "RUNNING",
            seconds_to_work=seconds_of(left) - margin,
            preempted=preempted not in ("N/A", "None", "Unknown"),
            restarts=int(restarts),
            can_requeue="0" not in (batch, requeue),
        )
    except ValueError:
        raise SlurmError(f"squeue gave an answer that is not understood ({answer!r})") from None


def seconds_of(time_text: str) -> float:
    """Of `[days-][hours:]minutes:seconds`. squeue calls a time that is overdue INVALID."""
    if time_text in ("UNLIMITED", "NOT_SET", "INVALID"):
        return 0 if time_text == "INVALID" else math.inf
    days, _, clock = time_text.rpartition("-")
    parts = reversed(clock.split(":"))
    return 86400 * int(days or 0) + sum(int(part) * 60**place for place, part in enumerate(parts))


@contextmanager
def watching_the_job(stop: Callable[[str], None], note: Callable[[str], None]) -> Iterator[None]:
    """Calls `stop` with the reason, from another thread, when our job, if any, is about to end."""
    done = threading.Event()
    if job_id():
        threading.Thread(target=_watch, args=[stop, note, done], daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _watch(stop: Callable[[str], None], note: Callable[[str], None], done: threading.Event) -> None:
    deadline, pause, first = math.inf, 0.0, True
    while not done.wait(pause):
        try:
            job = read_job()
            if job.preempted:
                stop("Slurm is pre-empting the job.")
                return
            deadline = time.monotonic() + job.seconds_to_work if job.running else math.inf
        except SlurmError as error:  # the last answer stands
            if first:
                note(f"The Slurm job's time limit is not known: {error}.")
        if time.monotonic() + 1 > deadline:  # squeue counts whole seconds
            stop("The Slurm job is near its time limit.")
            return
        pause, first = min(_LOOK_INTERVAL, deadline - time.monotonic()), False


def check_requeue() -> None:
    """Before the study begins, so that hours later the request does not fail."""
    if not job_id():
        raise InputError("--requeue works only in a Slurm job. Submit the command with sbatch.")
    with suppress(SlurmError):  # the watch says so, and the controller may be back by the end
        if not read_job().can_requeue:
            raise InputError(
                "--requeue needs a batch job that Slurm may queue again. Submit the command with "
                "`sbatch --requeue`."
            )


def requeue(most: int, made_runs: Callable[[], bool], say: Callable[[str], None]) -> None:
    """Queue the job again, or say why not. Slurm then ends this process."""
    try:
        job = read_job()
        if job.restarts > int(os.environ.get("SLURM_RESTART_COUNT", 0)):
            return  # Slurm has done it by itself
        if not (job.running or job.preempted):
            return  # somebody has cancelled it
        if job.restarts >= most:
            say(f"The job is not queued again: --requeue {most} is used up.")
        elif not (job.preempted or made_runs()):
            say("The job is not queued again, since it finished no run. Ask for a longer --time.")
        else:
            say(f"Queueing the job again ({job.restarts + 1} of at most {most}).")
            ask("scontrol", "requeue", str(job_id()))
    except SlurmError as error:
        say(f"The job could not be queued again: {error}.")
