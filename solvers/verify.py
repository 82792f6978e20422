"""Checks anyone's schedule."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from solvers.engine.schedule import Schedule
from solvers.problems.instance import Instance


class Verified(NamedTuple):
    schedule: Schedule
    score: int
    value: float
    makespan: int | None

    def false_claim(self, data: Mapping[str, Any]) -> tuple[str, Any, float] | None:
        """The key, claim and truth of a number that the JSON form gives wrongly."""
        for key, truth in ("makespan", self.makespan), ("value", self.value):
            if truth is not None and data.get(key) not in (None, truth, str(truth)):
                return key, data[key], truth
        return None


def verify(instance: Instance, data: Mapping[str, Any]) -> Verified:
    """Read a schedule's JSON form and check it, or raise InvalidSchedule. Claims are ignored."""
    schedule = instance.definition.schedule_from_dict(instance, data)
    score, makespan = instance.definition.assess(instance, schedule)
    return Verified(schedule, score, instance.criterion.value_of(score), makespan)
