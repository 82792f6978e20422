"""A stored run: a PlannedRun beside an Outcome. Each field is the Parquet column of its name."""

from typing import NamedTuple


class PlannedRun(NamedTuple):
    """What was asked for, and by which part of which study."""

    run_id: str  # 32 hexadecimal digits
    key: str  # hash of all that decides its result; see pipeline/study/identity.py
    study: str
    phase: str  # "tune", "ablation" or "compare"
    variant: str
    trial: int | None
    solver: str
    code: str  # the solver's fingerprint
    params: str  # JSON
    budget: str  # JSON; "{}" for the solver's own stopping rule
    timed: bool  # whether a clock could stop it, by its budget or by the solver's own rule
    problem: str
    instance: str
    instance_digest: str
    factors: str  # JSON: the instance's generator settings and the like
    jobs: int
    machines: int
    best_known: float | None
    seed: int
    objective: str = "makespan"
    scale: str = "rpd"  # as the objective declares it: "rpd", "rdi" or "auto"
    decimals: int = 0  # of its values
    budget_share: float = 1.0  # below 1 for a tuning run that was shortened to this `budget`


class Outcome(NamedTuple):
    """What came of it. Several planned runs may share one outcome."""

    status: str  # "ok" or "failed"
    started_at: float  # seconds since the epoch here, a UTC timestamp in Parquet
    finished_at: float
    host: str
    cpu_model: str
    versions: str  # JSON
    error: str | None = None
    makespan: int | None = None  # the schedule's, whatever the objective
    lower_bound: float | None = None  # on the value
    cpu_seconds: float | None = None
    iterations: int | None = None
    evaluations: int | None = None
    cut: int | None = None  # where the clock stopped it; see Result.cut
    # A schedule is stored as its sequence if that decodes to it, and else in full.
    sequence: list[int] | None = None
    operation_machines: list[int] | None = None
    operation_starts: list[int] | None = None
    trip_transporters: list[int] | None = None
    trip_starts: list[int] | None = None
    curve_seconds: list[float] | None = None
    curve_evaluations: list[int] | None = None
    curve_value: list[float] | None = None
    #: The same if the objective is the makespan, for queries written against format 1.
    curve_makespan: list[int] | None = None
    caveats: str | None = None  # JSON; see solvers/caveats.py
    value: float | None = None
    checked: bool | None = None  # see Result.checked
    # A user's problem lists its operations in any order, so it needs these two as well.
    operation_jobs: list[int] | None = None
    operation_ends: list[int] | None = None
    reported_seconds: float | None = None  # see Result.reported_seconds
    #: For each point of the curve, the sixtieth of the budget in which it lies.
    curve_sixtieths: list[int] | None = None

    @property
    def value_if_ok(self) -> float | None:
        return self.value if self.status == "ok" else None
