"""What the built-in problems share: a decoder gives completion times, and any objective fits.

A problem's folder holds:

- `problem.py`, with `PROBLEM`: its fields, its checker's rules, its bound and its generator.
- `decoder.py`, which is compiled. For a problem with sequences it has `scratch_size(shop)`,
  `decode(shop, sequence)`, `makespan` and `complete`, and perhaps a fast `scan` for the makespan.
  solvers/engine/scoring.py gives their arguments.
- `model.py`, with `build(model, shop, hint)` for CP-SAT. It gives `model.complete_job` the end of
  each job in turn, and so serves every objective.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property, partial
from importlib import import_module
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.scoring import NO_NUMBERS, Decoding, Scoring
from solvers.engine.shop import MAX_HORIZON, Ints, Shop
from solvers.errors import InputError, InvalidSchedule
from solvers.objectives.makespan import MAKESPAN
from solvers.objectives.objective import Data, Earliest, Stage
from solvers.problems import rules, schedule_json
from solvers.problems.arrays import varies, whole_array
from solvers.problems.fields import JOB_FIELDS, refuse_unknown_fields
from solvers.problems.instance import Instance
from solvers.problems.protocol import Assessment, Form, Problem
from solvers.problems.registry import PROBLEMS
from solvers.revisions import FIRST_REVISION

_scorings: WeakKeyDictionary[Instance, AbstractContextManager[Scoring]] = WeakKeyDictionary()


class BuiltIn(Problem):
    objective = MAKESPAN
    revision = FIRST_REVISION
    #: The fields that an instance may leave out.
    optional: tuple[str, ...] = ()

    @abstractmethod
    def read_shop(self, form: Form) -> Shop:
        """From a form that has all the fields that it needs, and no others."""

    @abstractmethod
    def write_shop(self, shop: Shop) -> dict[str, Any]: ...

    @abstractmethod
    def horizon(self, shop: Shop) -> int:
        """The makespan if nothing ever ran in parallel, and each choice were the slowest."""

    @abstractmethod
    def makespan_bound(self, shop: Shop) -> int: ...

    @abstractmethod
    def earliest_completions(self, shop: Shop) -> Ints:
        """When each job would end if it were alone in the shop."""

    def common_stages(self, shop: Shop) -> Iterable[Stage]:
        """Those that every job passes, for the bounds of objectives that are sums."""
        return ()

    @abstractmethod
    def processing_times(self, shop: Shop) -> Ints:
        """By job and step, or by operation if the jobs differ in length."""

    @abstractmethod
    def durations(self, shop: Shop, schedule: Schedule) -> Ints:
        """By operation."""

    @abstractmethod
    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        """The checker: when each operation ends, if the schedule keeps all rules."""

    @abstractmethod
    def read_operations(self, instance: Instance, form: Form) -> Schedule:
        """From a form that has `operations`. Raises InputError."""

    def pairwise_constraints(self, shop: Shop) -> int:
        """How many of its model's constraints are about two jobs."""
        return 0

    @property
    def kind(self) -> int:
        return PROBLEMS.index(self.name)

    @cached_property
    def decoder(self) -> ModuleType:
        return import_module(f"solvers.problems.{self.name}.decoder")

    @cached_property
    def model(self) -> ModuleType:
        return import_module(f"solvers.problems.{self.name}.model")

    def read(self, form: Form) -> tuple[Shop, dict[str, Any]]:
        refuse_unknown_fields(self, form)
        for key in self.fields:
            if form.get(key) is None and key not in self.optional:
                raise InputError(f"`{key}` is missing: a {self.name} needs it.")
        shop = self.read_shop(form)
        if self.horizon(shop) >= MAX_HORIZON:
            raise InputError(
                "the times add up to 2^53 or more, so a makespan might not be exact. "
                "Use a larger unit."
            )
        given = [key for key in JOB_FIELDS if form.get(key) is not None]
        return shop, {key: whole_array(form[key], key, [(shop.jobs, "job")]) for key in given}

    def write(self, instance: Instance) -> dict[str, Any]:
        extras = {key: values.tolist() for key, values in instance.extras.items()}
        return self.write_shop(instance.shop) | extras

    def adopt(self, instance: Instance) -> dict[str, Any]:
        form = instance.definition.write(instance)
        if lost := [key for key in form if key not in (*self.fields, *JOB_FIELDS)]:
            raise InputError(
                f"it is a {instance.problem}, and a {self.name} has no `{lost[0]}`, so it cannot "
                "be read as one."
            )
        return form

    def data(self, instance: Instance) -> Data:
        shop = instance.shop
        arrays = {
            key: part
            for key, part in shop._asdict().items()
            if key in self.fields and np.ndim(part)
        }
        usual = {"times": shop.times, "ready": shop.ready, "weights": np.ones(shop.jobs, np.int64)}
        return arrays | usual | dict(instance.extras)

    def drawn_numbers(self, instance: Instance) -> Mapping[str, Any]:
        """They are the arrays of the plain flow shop with these times. Stores rely on that."""
        shop, times = instance.shop, self.processing_times(instance.shop)
        parts = {
            "times": times,
            "first_operation": shop.first_operation,
            "machines": np.ones(times.shape[-1], np.int64),
            "ready": np.zeros(shop.jobs, np.int64),
        }
        if not varies(times):  # then the routes, or the setups, are what was drawn at random
            others = shop.times, shop.setups, shop.transport, shop.ready, shop.max_wait
            parts["drawn"] = next(filter(varies, [*others, *instance.used.values()]), NO_NUMBERS)
        return parts

    def require(self, instance: Instance) -> None:
        instance.criterion.require(instance.data, self.horizon(instance.shop))

    def least_score(self, instance: Instance) -> int | None:
        shop = instance.shop
        makespan = partial(self.makespan_bound, shop)
        earliest = Earliest(makespan, self.earliest_completions(shop), self.common_stages(shop))
        return instance.criterion.least_score(instance.data, earliest)

    def scoring(self, instance: Instance) -> AbstractContextManager[Scoring]:
        """Without code of the user's it is made once, since short runs would feel its cost."""
        if instance.criterion.origin:
            return self._fresh_scoring(instance)
        if instance not in _scorings:
            with self._fresh_scoring(instance) as scoring:
                _scorings[instance] = nullcontext(scoring)
        return _scorings[instance]

    @contextmanager
    def _fresh_scoring(self, instance: Instance) -> Iterator[Scoring]:
        from solvers.engine.addresses import decoding_of

        features, data = instance.features, instance.data
        decoding, scratch_size = Decoding(), 0
        if Feature.SEQUENCES in features:
            decoding = decoding_of(self.decoder, Feature.MAKESPAN in features)
            scratch_size = self.decoder.scratch_size(instance.shop)
        due, weights = (instance.used.get(key, NO_NUMBERS) for key in JOB_FIELDS)
        with instance.criterion.reduction(data) as reduction:
            yield Scoring(int(features), scratch_size, *decoding, *reduction, due, weights)

    def decode(self, instance: Instance, sequence: Ints) -> Schedule:
        if Feature.SEQUENCES not in instance.features:
            raise InvalidSchedule("a job shop needs operations, not a sequence")
        rules.require_each_job_once(instance, sequence)
        schedule: Schedule = self.decoder.decode(instance.shop, sequence)
        return schedule

    def assess(self, instance: Instance, schedule: Schedule) -> Assessment:
        completions = self.completions(instance, schedule)
        if (makespan := max(completions.tolist())) >= MAX_HORIZON:
            raise InvalidSchedule(f"the schedule ends at {makespan}, after 2^53 - 1")
        return Assessment(instance.criterion.score(instance.data, completions), makespan)

    def completions(self, instance: Instance, schedule: Schedule) -> Ints:
        """By job, of a schedule that passes the checker."""
        ends = self.check(instance, rules.well_formed(instance, schedule))
        return ends.take(instance.shop.first_operation[1:] - 1)

    def schedule_to_dict(self, instance: Instance, schedule: Schedule) -> dict[str, Any]:
        shop = instance.shop
        ends = schedule.starts + self.durations(shop, schedule)
        return {"operations": schedule_json.write_operations(shop, schedule, ends)}

    def schedule_from_dict(self, instance: Instance, form: Form) -> Schedule:
        return schedule_json.read_schedule(instance, form, self.read_operations)
