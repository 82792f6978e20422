"""What passes between the pool's processes.

    driver (Pool) -> broker (Ray's driver) -> actor (Supervisor) -> runner (the solver's process)

Sources, instances and outcomes travel as bytes that only the two ends open.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from pipeline.workers.limits import Limits


class Task(NamedTuple):
    id: int
    code: str  # the solver's fingerprint
    instance: str  # the instance's digest
    params: str  # JSON, resolved
    budget: str  # JSON; "{}" for the solver's own stopping rule
    seed: int
    #: For a run that must share its CPU model with the others on its instance and seed: that
    #: model, or "" if they have none yet. None if it may run anywhere.
    cpu_model: str | None = None


#: What a worker needs of a Task, as a plain tuple, which pickles several times faster.
Plain: TypeAlias = tuple[int, str, str, str, str, int]
#: A task's id, and its Outcome as a pickled tuple.
Finished: TypeAlias = tuple[int, bytes]


class Parcel(NamedTuple):
    forget: bool  # all earlier inputs
    inputs: dict[str, bytes]  # new ones, by fingerprint or digest


class Grant(NamedTuple):
    """The nodes of a Slurm job that has more than the driver's machine."""

    own_address: str  # as the others reach this machine
    own_cpus: int  # 0 on a login node
    others: dict[str, int]  # the CPUs of each


class Settings(NamedTuple):
    address: str | None  # None: a private Ray
    grant: Grant | None  # None: a private Ray has this machine alone
    workers: int | None
    limits: Limits
    folder: str  # the pool's temporary folder
    searches: bool  # whether any solver is a search, and not a program
    #: On a node of a private Ray, the user's environment, which solvers get in place of Ray's.
    environment: dict[str, str] | None = None


class Request(NamedTuple):
    """From the broker to a worker."""

    turn: int  # Ray may reorder calls
    parcel: Parcel
    tasks: list[Plain]
    linger: float  # how long a finished run may wait for company
    keep: int | None  # give back the tasks that have not begun, beyond this many in all


class Reply(NamedTuple):
    finished: list[Finished]
    seconds: float  # that these runs took
    given_back: list[int]
    compiling: str | None  # a fingerprint
    unusable: str | None  # why this worker cannot be used


class Report(NamedTuple):
    """From the broker to the driver."""

    finished: list[Finished]
    size: int
    capacity: int  # how many unfinished tasks would keep every worker fed
    cpu_models: set[str]
    compiling: str | None
    cpus: int  # of the cluster
    crowded: dict[str, int]  # the physical cores of each host that has more workers than that
    awaited: set[str]  # nodes of a Slurm job that have not joined yet


class Shipper:
    """Sends each input once, and has the receiver forget them when they grow too many."""

    def __init__(self, most_bytes: int = 256 * 2**20) -> None:
        self._sent: set[str] = set()
        self._bytes, self._most = 0, most_bytes

    def parcel(self, tasks: Iterable[Plain], inputs: Mapping[str, bytes]) -> Parcel:
        needed = {key for _, code, instance, *_ in tasks for key in (code, instance)}
        if forget := self._bytes > self._most and not needed <= self._sent:
            self._sent, self._bytes = set(), 0
        new = {key: inputs[key] for key in needed - self._sent}
        self._sent.update(new)
        self._bytes += sum(map(len, new.values()))
        return Parcel(forget, new)
