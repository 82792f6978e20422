"""How much work a run may do."""

import math
from dataclasses import dataclass

from solvers.errors import InputError

_LARGEST = 10**18


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Limits on a run; the first one reached stops it. Time is the solver's own CPU time.

    Args:
        seconds: CPU time, with that of the solver's threads and child processes.
        ms_per_operation: The same in proportion to the instance: at 1, n m ms on a flow shop.
        iterations: Turns of the solver's main loop.
        evaluations: Candidates scored. A scan of k positions counts k.

    Raises:
        InputError: If a limit is not a number above 0 and up to 1e18, or a count is not whole.
    """

    seconds: float | None = None
    ms_per_operation: float | None = None
    iterations: int | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        for name, value in self.to_dict().items():
            timed = name in ("seconds", "ms_per_operation")
            number = isinstance(value, int | float) and not isinstance(value, bool)
            if not (number and 0 < value <= _LARGEST and (timed or value == int(value))):
                kind = "number" if timed else "whole number"
                raise InputError(f"{name} must be a {kind} above 0 and up to 1e18, not {value!r}.")
            object.__setattr__(self, name, float(value) if timed else int(value))

    @property
    def timed(self) -> bool:
        """Whether it has a time limit."""
        return self.seconds is not None or self.ms_per_operation is not None

    def seconds_for(self, operations: int) -> float:
        """The time limit on one instance.

        Args:
            operations: How many the instance has.

        Returns:
            CPU seconds, which are infinite if there is no time limit.
        """
        by_size = (self.ms_per_operation or math.inf) * operations / 1000
        return min(self.seconds or math.inf, by_size)

    def to_dict(self) -> dict[str, float]:
        """As a study file's `budget`.

        Returns:
            The limits that are set, by name.
        """
        return {name: value for name, value in vars(self).items() if value is not None}

    def __str__(self) -> str:
        units = {"seconds": "s", "ms_per_operation": "ms per operation"}
        limits = [f"{value:,.12g} {units.get(key, key)}" for key, value in self.to_dict().items()]
        return " or ".join(limits) or "no limit"
