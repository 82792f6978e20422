"""What every problem provides, be it built in or a user's."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.scoring import Scoring
from solvers.engine.shop import Ints, Shop
from solvers.objectives.objective import Data, Objective
from solvers.problems.distributions import Streams
from solvers.problems.layout import Layout
from solvers.problems.settings import Setting

if TYPE_CHECKING:
    from solvers.problems.instance import Instance

#: Something in its JSON form: an instance, a schedule, or a generator's settings.
Form: TypeAlias = Mapping[str, Any]


class Assessment(NamedTuple):
    score: int
    makespan: int | None  # None without a schedule


class Problem(ABC):
    name: str
    #: Those of its JSON form, apart from the ones that any instance may have.
    fields: tuple[str, ...]
    #: What is minimised unless something else is asked for.
    objective: Objective
    #: What `shop.stages` counts.
    stage_word = "machine"
    #: What its values have passed: "checker", a user's "own checker", or only their "own cost".
    checked_by = "checker"
    #: True if its instances are files that only a program reads, and it has no schedules.
    opaque = False

    @property
    def key(self) -> str:
        """Its part of an instance's digest."""
        return self.name

    #: Of its decoder and its lower bound, at which searches stop. See solvers/revisions.py.
    revision: str

    # Instances

    @abstractmethod
    def features(self, shop: Shop) -> Feature:
        """What solvers can rely on."""

    @abstractmethod
    def read(self, form: Form) -> tuple[Shop, dict[str, Any]]:
        """Validate and copy the fields. Those that a Shop has no room for come second."""

    @abstractmethod
    def write(self, instance: "Instance") -> dict[str, Any]:
        """The fields that `read` makes this instance from."""

    @abstractmethod
    def adopt(self, instance: "Instance") -> dict[str, Any]:
        """The fields with which an instance of another problem is one of this. May refuse."""

    @abstractmethod
    def data(self, instance: "Instance") -> Data:
        """The arrays that an objective, or a user's function, is given."""

    @abstractmethod
    def drawn_numbers(self, instance: "Instance") -> Mapping[str, Any]:
        """The arrays that instances share if they are not independent: see Instance.data_set."""

    @abstractmethod
    def require(self, instance: "Instance") -> None:
        """Refuse an instance whose objective cannot be computed."""

    @abstractmethod
    def least_score(self, instance: "Instance") -> int | None:
        """A lower bound that holds for every feasible schedule, if there is one."""

    # Schedules

    @abstractmethod
    def scoring(self, instance: "Instance") -> AbstractContextManager[Scoring]:
        """What a run scores with. On leaving it, a failure of the user's code is raised."""

    @abstractmethod
    def decode(self, instance: "Instance", sequence: Ints) -> Schedule:
        """The schedule that a sequence of all jobs stands for."""

    @abstractmethod
    def assess(self, instance: "Instance", schedule: Schedule) -> Assessment:
        """Raises InvalidSchedule for the first rule that the schedule breaks."""

    @abstractmethod
    def schedule_to_dict(self, instance: "Instance", schedule: Schedule) -> dict[str, Any]:
        """The JSON form of a valid schedule."""

    @abstractmethod
    def schedule_from_dict(self, instance: "Instance", form: Form) -> Schedule:
        """From a JSON form that anyone may have written. Its rules are left to `assess`."""

    def step_name(self, instance: "Instance", job: int, step: int) -> str:
        return f"{instance.job_name(job)} at {instance.machine_name(step)}"

    def summary(self, instance: "Instance", schedule: Schedule) -> dict[str, list[str]]:
        """A schedule in a few lines of names, each with a heading."""
        sequence = self.schedule_to_dict(instance, schedule)["sequence"]
        machines = {"machines": list(instance.machine_names)} if instance.machine_names else {}
        return {"sequence": list(map(instance.job_name, sequence)), **machines}

    @abstractmethod
    def lay_out(self, instance: "Instance", schedule: Schedule) -> Layout:
        """For a Gantt chart. Raises InputError if there is nothing to draw."""

    # The generator

    @property
    @abstractmethod
    def settings(self) -> Mapping[str, Setting]:
        """The generator's. Raises InputError if there is no generator."""

    #: Whether the generator can take its processing times from other instances.
    takes_a_base = False

    def generated_numbers(self, values: Form) -> int:
        """About how many numbers such an instance holds. Refuses one beyond the limits."""
        return 0

    @abstractmethod
    def draw(self, values: Form, streams: Streams) -> dict[str, Any]:
        """An instance's fields, for one value of each setting."""
