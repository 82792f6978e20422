"""A solver: what is declared about it, and the one way in which it is asked for a schedule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

from solvers.caveats import Caveats
from solvers.engine import records
from solvers.engine.budget import Budget
from solvers.engine.checkpoints import Checkpoints
from solvers.engine.constraints import holds, require_known
from solvers.engine.features import NOTHING, Feature
from solvers.engine.parameters import Parameter, Value
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Shop
from solvers.errors import InputError, suggest

if TYPE_CHECKING:
    from solvers.engine.run import Run
    from solvers.problems.instance import Instance

#: For a solver that declares no stopping rule and is given no budget.
DEFAULT_BUDGET = Budget(ms_per_operation=5)

#: Is asked with the instances' features, the parameters and the budget.
PlansAhead: TypeAlias = Callable[[Feature, Mapping[str, Value], Budget], bool]


def never(features: Feature, params: Mapping[str, Value], budget: Budget) -> bool:
    return False


def always(features: Feature, params: Mapping[str, Value], budget: Budget) -> bool:
    return True


def under_counts(features: Feature, params: Mapping[str, Value], budget: Budget) -> bool:
    return bool(budget.iterations or budget.evaluations)


class Replay(NamedTuple):
    """Repeats an earlier run without a clock."""

    cut: int  # see Result.cut
    floor: float | None = None  # it found the values below this one too late


class Observer:
    """Follows a run from outside. Override what you need."""

    def opened(self, run: "Run") -> None:
        """A search is about to begin."""

    def heard(self, size: int, schedules: int) -> None:
        """A program has printed this many bytes and schedules so far."""

    def printed(self, data: bytes, is_error: bool) -> None:
        """A program has written this to its standard output, or else to its standard error."""

    def told(self, what: str, text: str) -> None:
        """A program's "command" and "input", its result "file", and what was found in that."""


class Request(NamedTuple):
    instance: "Instance"
    params: Mapping[str, Value]
    budget: Budget | None
    seed: int
    replay: Replay | None
    observer: Observer


class Answer(NamedTuple):
    """What a solver hands in. None of it has been checked. Values are given as scores."""

    schedule: Schedule
    score: int
    cpu_seconds: float
    curve: list[tuple[float, int, int]]  # CPU seconds, evaluations, score
    caveats: Caveats
    proved_bound: int | None = None
    iterations: int = 0
    evaluations: int = 0
    cut: int = 0
    own_claim: bool = True  # False if the score is one that shoplab had computed for the solver
    reported_seconds: float | None = None  # see Result
    checkpoints: Checkpoints | None = None  # these hold values


class Claim(NamedTuple):
    """A value without a schedule, which can only be taken on trust."""

    value: float
    cpu_seconds: float
    curve: list[tuple[float, int, float]]
    caveats: Caveats
    reported_seconds: float | None
    checkpoints: Checkpoints | None = None


class Supervision(NamedTuple):
    """When a run may be taken for hung."""

    seconds: float  # its time limit, if it must be held to one from outside
    patience: float  # how many stalls without progress it is allowed


@dataclass(frozen=True, eq=False, kw_only=True)
class Solver(ABC):
    #: False for one that works in a process of its own, where its work cannot be counted.
    in_process: ClassVar[bool]

    #: What a problem and its objective must have between them.
    needs: Feature = NOTHING
    #: The names of the only problems that a user's search is made for.
    problems: tuple[str, ...] | None = None
    #: Its own stopping rule, or a function of (shop, params) that gives it.
    budget: Budget | Callable[[Shop, Any], Budget] = DEFAULT_BUDGET
    #: What valid parameters must meet, such as "imperialists < population".
    constraints: tuple[str, ...] = ()
    #: Entries of the default tuning space that no single Param can hold, as in a study file.
    space: Mapping[str, Any] = field(default_factory=dict)
    #: The default factors and levels of a Taguchi design, as in a study file's space.
    levels: Mapping[str, Any] = field(default_factory=dict)
    #: False where a time-limited run cannot be repeated from its recorded work.
    replays: bool = True
    #: Whether it fits its search to the size of its budget, so that the first half of a run is not
    #: the run with half the budget. Of a user's solver, nobody knows.
    plans_ahead: PlansAhead = never
    #: Called before a study and before each run's clock starts, to import what it needs.
    prepare: Callable[[], None] | None = None
    # Filled in by whoever loads it:
    name: str = ""
    description: str = ""
    #: In the key of each run: a built-in solver's revision, or a hash of the user's files.
    fingerprint: str = ""
    #: Parameters that it gained after its revision was released. Their defaults do as it did then.
    later_parameters: tuple[str, ...] = ()
    #: For one whose parameters choose its parts: describes the algorithm that they make.
    in_words: Callable[[Mapping[str, Value]], str] | None = None
    built_in: bool = False
    #: The installed libraries that the user's code imports, with their versions.
    libraries: tuple[tuple[str, str], ...] = ()

    @abstractmethod
    def attempt(self, request: Request) -> Answer | Claim:
        """Look for a schedule, and keep to the budget."""

    @abstractmethod
    def supervision(self, request: Request) -> Supervision: ...

    @property
    def takes_any_parameter(self) -> bool:
        """True for one that declares no parameters and gets whichever a study gives."""
        return True

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {}

    def can_omit(self, parameter: str) -> bool:
        """Whether a configuration in which this parameter does not matter should leave it out."""
        return False

    def fits(self, instance: "Instance") -> bool:
        named = self.problems is None or instance.problem in self.problems
        return named and self.needs in instance.features

    def require(self, instance: "Instance") -> None:
        """Refuse an instance that it fits, but cannot be given."""
        if instance.definition.opaque:
            raise InputError(
                f"{self.name} cannot solve {instance.name}, which shoplab does not read. An opaque "
                "instance needs a program: give a study's variant a `command`."
            )

    def labels_seen(self, instance: "Instance") -> str:
        """For a run's key: what it is told of an instance that the digest does not cover."""
        return ""

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Value]:
        """All parameters, validated and in canonical form: those given, and the defaults."""
        if self.takes_any_parameter:
            params = dict(sorted(given.items()))
        else:
            params = {name: parameter.default for name, parameter in self.parameters.items()}
            for name, value in given.items():
                if name not in params:
                    hint = suggest(name, params)
                    raise InputError(f"{self.name} has no parameter {name!r}. {hint}")
                params[name] = self.parameters[name].validate(value)
        for constraint in self.constraints:
            if not self.takes_any_parameter:  # else a configuration may lack some
                require_known(constraint, params)
            if not holds(constraint, params):
                raise InputError(f"{self.name} needs {constraint}.")
        return params

    def keyed(self, params: Mapping[str, Value]) -> dict[str, Value]:
        """The parameters in a run's key. A later one is there only when it is used."""
        unused = [n for n in self.later_parameters if params[n] == self.parameters[n].default]
        return {name: value for name, value in params.items() if name not in unused}

    def with_later_parameters(self, stored: Mapping[str, Value]) -> dict[str, Value]:
        """Parameters that an earlier release stored, and the defaults of those it did not have."""
        missing = (name for name in self.later_parameters if name not in stored)
        return {**stored, **{name: self.parameters[name].default for name in missing}}

    def arguments(self, params: Mapping[str, Value]) -> tuple[Any, ...]:
        """The parameters as its own code takes them: as one argument, or as none."""
        return (params,)

    def own_budget(self, shop: Shop, params: Mapping[str, Value]) -> Budget:
        if isinstance(self.budget, Budget):
            return self.budget
        return self.budget(shop, next(iter(self.arguments(params)), None))


def __getattr__(name: str) -> Any:
    """Numba caches from release 0.1.0 look here for the classes of undeclared parameters."""
    if not name.startswith("Undeclared_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(records, name.replace("Undeclared_", "Record_"))
