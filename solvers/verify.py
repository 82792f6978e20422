"""Checks anyone's schedule."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from solvers.errors import InputError
from solvers.problems.checker import check
from solvers.problems.instance import Instance
from solvers.problems.schedule import Schedule
from solvers.problems.schedule_json import schedule_from_dict, sequence_from_list


def verify(instance: Instance, data: Mapping[str, Any]) -> tuple[int, Schedule]:
    """The makespan and schedule of a JSON form, or InvalidSchedule. `makespan` is ignored."""
    schedule, hint = schedule_from_dict(instance, data), None
    if isinstance(schedule, Schedule):
        with suppress(InputError):  # beside `operations`, a sequence only helps to order ties
            hint = sequence_from_list(instance, data.get("sequence")).tolist()
    else:
        from solvers.engine.decoding import decode  # only a bare sequence needs the compiler

        schedule = decode(instance.shop, schedule)
    return check(instance, schedule, hint), schedule
