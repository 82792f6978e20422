"""How large an instance may be, and all of a study's together. Far above any public benchmark."""

from dataclasses import dataclass

from solvers.errors import InputError

MAX_JOBS = 100_000
MAX_MACHINES = 10_000
MAX_OPERATIONS = 2_000_000
#: In one table: the setups, or a flexible job shop's operations by its machines.
MAX_TABLE = 20_000_000

#: The driver holds all of a study's instances, and each of these two limits stands for some 4 GB.
MAX_TOTAL_INSTANCES = 2_000_000
MAX_TOTAL_NUMBERS = 500_000_000


@dataclass
class Size:
    """How many instances, and how many numbers in all of them."""

    instances: int = 0
    numbers: int = 0

    def add(self, more: "Size") -> None:
        """Refuses a total beyond the limits."""
        self.instances += more.instances
        self.numbers += more.numbers
        for size, limit, things in (
            (self.instances, MAX_TOTAL_INSTANCES, "instances"),
            (self.numbers, MAX_TOTAL_NUMBERS, "numbers of instance data"),
        ):
            if size > limit:
                raise InputError(
                    f"that brings the total to {size:,} {things}, and the limit is {limit:,}. "
                    "Use fewer or smaller instances, or split the study."
                )


def require_size(
    jobs: int, machines: int, *, operations: int | None = None, table: int = 0
) -> None:
    """Refuse a size before anything that large is built."""
    if jobs < 1 or machines < 1:
        raise InputError(
            f"an instance needs at least one job and one machine, not {jobs} and {machines}."
        )
    sizes = (
        (jobs, MAX_JOBS, "jobs"),
        (machines, MAX_MACHINES, "machines"),
        (jobs * machines if operations is None else operations, MAX_OPERATIONS, "operations"),
        (table, MAX_TABLE, "numbers in one table"),
    )
    for size, limit, things in sizes:
        if size > limit:
            raise InputError(f"{size:,} {things} are too many: the limit is {limit:,}.")
