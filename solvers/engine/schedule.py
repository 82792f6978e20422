"""A schedule: where and when each operation runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvers.engine.shop import Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays by operation (see Shop) and by trip (`job * gaps + gap`)."""

    machines: Ints  # where a stage has several, counted within the stage
    starts: Ints
    sequence: Ints | None = None  # the job order that it was decoded from, if it was
    transporters: Ints | None = None
    departures: Ints | None = None
    #: A job order that the checker tries first where operations tie.
    hint: Sequence[int] | None = None
    #: A user's problem leaves `machines` and `starts` empty, and may list its operations here,
    #: as rows of job, machine, start and end.
    listed: Ints | None = None
