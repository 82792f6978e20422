"""The checker's rules for factories."""

import numpy as np

from solvers.errors import InvalidSchedule
from solvers.problems.instance import Instance
from solvers.problems.rules import Timetable, first_fault, one_order, operation_name


def check_factories(instance: Instance, table: Timetable) -> None:
    """A job stays in one factory, and each factory is a permutation flow shop."""
    factories, count = table.machines, int(instance.shop.machines[0])
    if (wrong := first_fault((factories < 0) | (factories >= count))) is not None:
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} is in factory {factories.flat[wrong]}, "
            f"but the factories are numbered 0 to {count - 1}"
        )
    homes = factories[:, 0]
    if (wrong := first_fault(factories != homes[:, None])) is not None:
        raise InvalidSchedule(
            f"{operation_name(instance, wrong)} is in factory {factories.flat[wrong]}, but the job "
            f"began in factory {homes[wrong // instance.machines]} and must stay there"
        )
    by_home = homes.argsort(kind="stable")
    for jobs in np.split(by_home, np.flatnonzero(np.diff(homes[by_home])) + 1):
        try:
            one_order(instance, table, jobs)
        except InvalidSchedule as error:
            raise InvalidSchedule(f"in factory {homes[jobs[0]]}, {error}") from None
