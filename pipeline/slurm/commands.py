"""Calls Slurm's commands about the job that this process is in."""

import os
import subprocess

from solvers.processes import describe_exit

_PATIENCE = 20  # seconds, for a controller that is busy
#: The user's defaults would filter or reshape an answer.
_DEFAULTS = ("SQUEUE_", "SINFO_", "SCONTROL_")


class SlurmError(Exception):
    """A command of Slurm's is missing, or did not do what was asked."""


def job_id() -> str | None:
    """The number of an array's last task also stands for the whole array, so it has its index."""
    array, index = os.environ.get("SLURM_ARRAY_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    return f"{array}_{index}" if array and index else os.environ.get("SLURM_JOB_ID")


def ask(*words: str) -> str:
    plain = {name: value for name, value in os.environ.items() if not name.startswith(_DEFAULTS)}
    try:
        done = subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=plain,
            timeout=_PATIENCE,
        )
    except OSError as error:
        raise SlurmError(f"{words[0]} cannot be run ({error.strerror})") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{words[0]} did not answer in {_PATIENCE} s") from None
    if done.returncode:
        raise SlurmError(f"{words[0]} {describe_exit(done.returncode)} ({done.stderr.strip()})")
    return done.stdout
