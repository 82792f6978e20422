"""A user's problem: some arrays, and the cost of a sequence of jobs."""

import inspect
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.records import read_only, read_only_record
from solvers.engine.schedule import Schedule
from solvers.engine.scoring import NO_NUMBERS, Scoring
from solvers.engine.shop import Ints, Shop
from solvers.errors import InputError, InvalidSchedule, OwnCodeFailed, suggest
from solvers.external.own_code import OwnCode, origin_of, plain
from solvers.external.own_fields import read_fields
from solvers.external.own_objective import OwnObjective
from solvers.objectives.objective import Data
from solvers.problems import rules, schedule_json
from solvers.problems.arrays import shown, varies, whole_number
from solvers.problems.distributions import Streams, parse_number
from solvers.problems.fields import make_shop
from solvers.problems.instance import Instance
from solvers.problems.layout import Layout, Span
from solvers.problems.limits import MAX_MACHINES, require_size
from solvers.problems.protocol import Assessment, Form, Problem
from solvers.problems.registry import plain_flow_shop
from solvers.problems.settings import REPEATS, Setting
from solvers.revisions import FIRST_REVISION

_KIND = -1


@dataclass(frozen=True, eq=False)
class OwnProblem(Problem):
    name: str
    axes: Mapping[str, tuple[str, ...]]
    objective: OwnObjective
    checked_by: str = "own cost"
    revision = FIRST_REVISION

    @classmethod
    def of(cls, name: str, code: OwnCode) -> Self:
        declared = code.declaration
        if declared.fields is None:
            raise InputError(
                f"{name} is not declared as a problem. Put "
                '@shoplab.problem(fields={"times": ("job", "machine")}) above it.'
            )
        checked_by = "own checker" if declared.checker else "own cost"
        return cls(name, declared.fields, OwnObjective.of(code), checked_by)

    @cached_property
    def fields(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.axes)

    @property
    def code(self) -> OwnCode:
        return self.objective.code

    @property
    def key(self) -> str:
        return self.code.key

    @property
    def has_times(self) -> bool:
        return len(axes := self.axes.get("times", ())) == 2 and axes[0] == "job" != axes[1]

    def features(self, shop: Shop) -> Feature:
        return Feature.SEQUENCES | Feature.TIMES if self.has_times else Feature.SEQUENCES

    def read(self, form: Form) -> tuple[Shop, dict[str, Any]]:
        """Searches order the jobs by `shop.times`, which is all 1 if there are no times."""
        for key in self.fields:
            if form.get(key) is None:
                others = [str(each) for each in form if each not in self.fields]
                near = suggest(key, others)
                hint = f" {near}" if near.startswith("Did") else ""
                raise InputError(f"`{key}` is missing: {self.name} needs it.{hint}")
        arrays, sizes = read_fields(self.axes, form)
        jobs = sizes.get("job", 0)
        stages = sizes.get(self.axes["times"][1] if self.has_times else "machine", 1)
        require_size(jobs, stages)
        times = np.ones((jobs, stages), np.int64)
        if self.has_times:
            times = np.ceil(arrays["times"]).clip(0, 2**32).astype(np.int64)
        return make_shop(_KIND, [stages] * jobs, times), arrays

    def write(self, instance: Instance) -> dict[str, Any]:
        return {key: values.tolist() for key, values in instance.extras.items()}

    def adopt(self, instance: Instance) -> dict[str, Any]:
        return instance.definition.write(instance)

    def data(self, instance: Instance) -> Data:
        return instance.extras

    def drawn_numbers(self, instance: Instance) -> Mapping[str, Any]:
        if self.has_times and varies(times := instance.extras["times"]):
            return {**plain_flow_shop().drawn_numbers(instance), "times": times}
        return instance.extras

    def require(self, instance: Instance) -> None:
        if instance.criterion.key != self.objective.key:
            raise InputError(
                f"{self.name} gives its own cost, {self.objective.name}, so it cannot have the "
                f"objective {instance.objective}. Leave the objective out."
            )

    def least_score(self, instance: Instance) -> int | None:
        return self.objective.least_score(instance.data)

    @contextmanager
    def scoring(self, instance: Instance) -> Iterator[Scoring]:
        call = self.objective.call(instance.data, instance.jobs)
        with call.in_use():
            yield Scoring(int(instance.features), terms=call.memory, cost=call.address)

    def decode(self, instance: Instance, sequence: Ints) -> Schedule:
        rules.require_each_job_once(instance, sequence)
        listed = None
        if function := self.code.declaration.schedule:
            made = self.code.call(function, read_only_record(instance.data), read_only(sequence))
            try:
                listed = _listed(made, instance.jobs)
            except InputError as error:
                raise OwnCodeFailed(f"{origin_of(function)}: {error}") from None
        return Schedule(NO_NUMBERS, NO_NUMBERS, sequence, listed=listed)

    def assess(self, instance: Instance, schedule: Schedule) -> Assessment:
        if schedule.sequence is None:
            raise InvalidSchedule(f"{self.name} needs a sequence")
        call = self.objective.call(instance.data, instance.jobs)
        score = call.score(schedule.sequence)
        if self.code.declaration.checker:
            self._check(instance, schedule, score)
        listed = schedule.listed
        return Assessment(score, None if listed is None else int(listed[:, -1].max()))

    def _check(self, instance: Instance, schedule: Schedule, score: int) -> None:
        checker, objective = self.code.declaration.checker, self.objective
        assert checker
        form = self.schedule_to_dict(instance, schedule)
        try:
            found = self.code.call(checker, read_only_record(instance.data), form)
        except OwnCodeFailed as failure:
            raise InvalidSchedule(str(failure)) from None
        # Real numbers that are added up in another order may be rounded to the next score.
        slack = 1 if objective.decimals else 1e-6
        number = isinstance(found, Real) and not isinstance(found, bool)
        if not (number and abs(found * 10.0**objective.decimals - score) <= slack):
            raise InvalidSchedule(
                f"{objective.origin} gives the {objective.words} {objective.value_of(score)}, "
                f"but {origin_of(checker)} gives {shown(found)}"
            )

    def schedule_to_dict(self, instance: Instance, schedule: Schedule) -> dict[str, Any]:
        assert schedule.sequence is not None
        if schedule.listed is None:
            return {"sequence": schedule.sequence.tolist()}
        jobs, machines, starts, ends = schedule.listed.T
        steps, seen = np.empty_like(jobs), Counter[int]()
        for operation in np.lexsort((ends, starts)).tolist():
            steps[operation] = seen[jobs[operation]]
            seen[jobs[operation]] += 1
        operations = schedule_json.records(
            job=jobs, step=steps, machine=machines, start=starts, end=ends
        )
        return {"sequence": schedule.sequence.tolist(), "operations": operations}

    def schedule_from_dict(self, instance: Instance, form: Form) -> Schedule:
        if not isinstance(form, Mapping) or form.get("sequence") is None:
            raise InvalidSchedule(f"a schedule of {self.name} must be an object with `sequence`")
        schedule = schedule_json.read_schedule(instance, form, None)
        ours = self.schedule_to_dict(instance, schedule).get("operations")
        if form.get("operations") not in (None, ours):
            raise InvalidSchedule("its `operations` are not those that its `sequence` stands for")
        return schedule

    def lay_out(self, instance: Instance, schedule: Schedule) -> Layout:
        if schedule.listed is None:
            raise InputError(f"{self.name} declares no `schedule`, so there is nothing to draw.")
        layout, rows = Layout(), schedule.listed.tolist()
        lanes = {}
        for machine in sorted({row[1] for row in rows}):
            named = machine < instance.machines
            lanes[machine] = layout.add_lane(
                instance.machine_name(machine) if named else f"M{machine + 1}"
            )
        layout.operations = [Span(lanes[at], start, end, job) for job, at, start, end in rows]
        return layout

    @property
    def settings(self) -> Mapping[str, Setting]:
        """The generator's arguments after the first, with their defaults."""
        if (generator := self.code.declaration.generator) is None:
            raise InputError(f"{self.name} declares no `generator`.")
        _, *arguments = inspect.signature(plain(generator)).parameters.values()
        for each in arguments:
            if each.name in (*REPEATS, "base") or type(each.default) not in (int, float, str):
                raise InputError(
                    f"{origin_of(generator)}: {each.name} needs a number or text as its default, "
                    "and a name other than count, seed and base."
                )
        own = {each.name: Setting(str(each.default), "", _parse_setting) for each in arguments}
        return own | REPEATS

    def draw(self, values: Form, streams: Streams) -> dict[str, Any]:
        generator = self.code.declaration.generator
        assert generator
        rng = np.random.default_rng(int(streams.fractions("seed", 1)[0] * 2**53))
        settings = {key: value for key, value in values.items() if key not in REPEATS}
        fields = self.code.call(generator, rng, **settings)
        if not isinstance(fields, Mapping):
            raise OwnCodeFailed(f"{origin_of(generator)} must return a dict of the fields.")
        return dict(fields)


def _parse_setting(value: Any, name: str) -> Any:
    return parse_number(value.item() if isinstance(value, np.generic) else value)


def _listed(made: Any, jobs: int) -> Ints:
    """A row of job, machine, start and end for each operation."""
    wanted = "it must give (job, machine, start, end) for each operation"
    if not isinstance(made, list | tuple | np.ndarray) or not len(made):
        raise InputError(f"{wanted}, not {shown(made)}.")
    rows = []
    for each in made:
        if not isinstance(each, list | tuple | np.ndarray) or len(each) != 4:
            raise InputError(f"{wanted}, not {shown(each)}.")
        row = list(map(whole_number, each, ("a job", "a machine", "a start", "an end")))
        if row[0] >= jobs or row[1] >= MAX_MACHINES or row[3] < row[2]:
            raise InputError(f"{wanted}, with jobs from 0 to {jobs - 1}, not {tuple(row)}.")
        rows.append(row)
    return np.array(rows, np.int64)
