"""How far a run may go before it is ended as a failure."""

from dataclasses import dataclass

from solvers.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Seconds here are spent computing or asleep: compiling and waiting for a CPU do not count."""

    #: Further attempts at a run that failed.
    retries: int = 1
    #: A search with a time limit hangs if it is still going at twice its time plus this.
    grace_seconds: float = 10.0
    #: A run without a time limit hangs if it shows no progress for this long.
    stall_seconds: float = 60.0
    #: For a worker and its child processes. None: half the node's memory a CPU, at least 2 GB.
    memory_mb: float | None = None
    #: What one run may print.
    output_mb: float = 100.0

    def __post_init__(self) -> None:
        if type(self.retries) is not int or not 0 <= self.retries <= 100:
            raise InputError(f"retries must be a whole number from 0 to 100, not {self.retries!r}.")
        for name, value in vars(self).items():
            if name == "retries" or (name == "memory_mb" and value is None):
                continue
            if type(value) not in (int, float) or not value > 0:
                raise InputError(f"{name} must be a number above 0, not {value!r}.")
