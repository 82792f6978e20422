"""How large an instance may be. Each limit is far above the largest public benchmark."""

from solvers.errors import InputError

MAX_JOBS = 100_000
MAX_MACHINES = 10_000
MAX_OPERATIONS = 2_000_000
#: In one table: the setups, or a flexible job shop's operations by its machines.
MAX_TABLE = 20_000_000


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
