"""A table is never taken for processing times while it could be routes or setups.

Both show in the numbers, whatever the labels say: a route names each machine once, and setups are
a square of jobs by jobs. The format `matrix` says that the numbers are times all the same.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.pairs import names_each_machine, routes_reading
from solvers.files.reading import IF_TIMES, Options, Reading, UnknownLayout
from solvers.problems.fields import JOB_FIELDS

#: Fewer numbers than this look like routes by chance, as the times 1 2 / 2 1 of an example do.
SURE_CELLS = 8

_IF_ROUTES = (
    "If each job has its machines in the order of its visits, and its times in that same order, "
    "give --format jobshop."
)
_SETUPS = "a table of jobs by jobs, as setups are. Setups need the JSON form or named arrays."
WORDED_ROUTES = (
    "seems to give each job its own machines, so its route. For a job shop, write a row for each "
    "operation, under Job, Step, Machine and Time. For a flow shop, remove it or give --format "
    "matrix."
)


def could_be_routes(numbers: Ints, least: int = SURE_CELLS) -> bool:
    """Whether each row, or each column, counts through the machines or the steps in some order."""
    if numbers.size < least or min(numbers.shape) < 2:
        return False
    return names_each_machine(numbers) or names_each_machine(numbers.T)


def could_be_setups(numbers: Ints) -> bool:
    """Whether a square at either end has a diagonal that says that no job follows itself."""
    side = min(numbers.shape)
    for square in (numbers[:side, :side], numbers[-side:, -side:]):
        mark = square[0, 0]
        if side < 3 or numbers.size > side**2 * (side + 50) or (square.diagonal() != mark).any():
            continue
        others = numbers[numbers != mark]
        elsewhere = (numbers.size - others.size - side) / (numbers.size - side)
        if elsewhere**side < 1e-4 and (mark == 0 or mark > 2 * others.max()):
            return True
    return False


def are_worded_routes(rows: Sequence[Sequence[str]]) -> bool:
    """Whether most rows of text have the same words in various orders, as `M2 M1` and `M1 M2`."""
    words = [tuple(re.findall(r"[^\W\d]+ \d+|\w+", ",".join(row))) for row in rows[:50]]
    usual = Counter(map(frozenset, words)).most_common(1)
    orders = [each for each in words if frozenset(each) == usual[0][0]]
    return 2 * len(orders) > len(words) and len({tuple(dict.fromkeys(o)) for o in orders}) > 1


def refuse_same_labels(down: Sequence[str], across: Sequence[str]) -> None:
    named = {label for label in across if not label.isdecimal()} - {""}
    if len(named) > 1 and named == set(across) and named <= set(down):
        raise UnknownLayout(f"its rows and columns have the same labels: {_SETUPS} {IF_TIMES}")


def _halves(numbers: Ints) -> Iterator[tuple[Ints, Ints, str]]:
    """Each way in which two tables may have been put into one: a part, the rest, and its place."""
    for table, lines in (numbers, "rows"), (numbers.T, "columns"):
        half = len(table) // 2
        cuts = [(slice(0, 2 * half, 2), slice(1, 2 * half, 2), f"the odd {lines}")]
        cuts += [(slice(1, None, 2), slice(0, None, 2), f"the even {lines}")]
        cuts += [(slice(0, None, 2), slice(1, None, 2), f"the odd {lines}")]
        cuts += [(slice(1, -1, 2), slice(2, None, 2), f"the even {lines}")]
        if len(table) % 2 == 0 or half > 2:
            cuts += [(slice(half), slice(half, None), f"the first {half} {lines}")]
            cuts += [(slice(-half, None), slice(-half), f"the last {half} {lines}")]
        for part, rest, place in cuts:
            turn = np.transpose if lines == "columns" else np.asarray
            yield turn(table[part]), turn(table[rest]), place


def refuse_mixed(numbers: Ints, labelled: bool) -> None:
    """For a table that no size line vouches for, and that may hold more than its times."""
    if could_be_setups(numbers):
        raise UnknownLayout(f"by its diagonal, it holds {_SETUPS} {IF_TIMES}")
    if could_be_routes(numbers):
        return  # its times may be in another table, which `settle` sees
    for part, rest, place in _halves(numbers):
        # Beside times that are plainly no machine numbers, four numbers are evidence enough.
        plain = not labelled and part.shape == rest.shape and rest.min(initial=99) > len(part.T)
        if could_be_routes(part, 4 if plain else SURE_CELLS):
            advice = f"{_IF_ROUTES} " * (part.shape == rest.shape)
            raise UnknownLayout(f"{place} look like routes, or machine numbers. {advice}{IF_TIMES}")


def split_routes(numbers: Ints, layout: str | None) -> Reading | None:
    """The job shop in a table that is half routes and half times."""
    for part, rest, _ in _halves(numbers.T if layout == "machines" else numbers):
        even = part.shape == rest.shape and 2 * part.size == numbers.size and len(part.T) > 1
        if even and names_each_machine(part) and not names_each_machine(rest):
            return routes_reading(part, rest, "jobshop")
    return None


def settle(readings: list[Reading], options: Options) -> list[Reading]:
    """Join a file's table of times with its table of routes, and refuse other lookalikes."""
    tables = [each for each in readings if each.unproven]
    if len(readings) == len(tables) == 2 and (joined := _joined(tables, options)):
        return [joined]
    shapes = Counter(each.fields["times"].shape for each in tables)
    oblong = [shape for shape in shapes.elements() if shape[0] != shape[1]]
    longest = max((each.fields["times"].max() for each in tables), default=0)
    for each in tables:
        times, place = each.fields["times"], each.place or "the table"
        if readings[1:] and not each.place:
            place = f"table {[id(one) for one in readings].index(id(each)) + 1}"
        beside = not each.sized and shapes[times.shape] > 1
        # Routes that skip a machine, or come back to one, still hold only machine numbers.
        small = times.size >= 4 and 1 < times.max() <= len(times.T) < longest / 3
        if could_be_routes(times) or (beside and (small or could_be_routes(times, 4))):
            advice = f"{_IF_ROUTES} " * (beside and len(readings) == 2)
            raise UnknownLayout(
                f"{place} looks like routes, or the order of each job's steps. {advice}{IF_TIMES}"
            )
        if len(times) == len(times.T) > 1:
            # One machine's setups beside the times: as large as the jobs, and naming no machine.
            follows = len(oblong) == 1 and len(times) == oblong[0][0] and not each.sized
            if could_be_setups(times) or (follows and not _names_machines(each)):
                raise UnknownLayout(f"{place} may be {_SETUPS} {IF_TIMES}")
        if options.format == "jobshop":
            raise InputError(
                f"{place} is neither pairs of a machine and a time, each machine once, nor one of "
                "two tables with a row for each job, of which one has the routes."
            )
    return readings


def _names_machines(table: Reading) -> bool:
    names = table.fields.get("machine_names", [])
    return not all(map(vocabulary.is_step, names)) and vocabulary.side_of_labels(names) != "jobs"


def _joined(tables: list[Reading], options: Options) -> Reading | None:
    for routes, times in tables[::-1], tables:
        machines, durations = routes.fields["times"], times.fields["times"]
        if machines.shape != durations.shape or not names_each_machine(machines):
            continue
        # Under the names of machines, the numbers may as well be each machine's turn.
        unsure = any(each.sized or _names_machines(each) for each in tables)
        if options.format != "jobshop" and (
            unsure or not could_be_routes(machines) or could_be_routes(durations)
        ):
            return None
        own, theirs = times.fields.get("job_names"), routes.fields.get("job_names")
        order = list(range(len(machines)))
        if own and theirs:
            if set(own) != set(theirs):
                raise InputError("the routes and the times have other jobs. Name them alike.")
            rows = {name: row for row, name in enumerate(theirs)}
            order = [rows[name] for name in own]
        joined = routes_reading(machines[order], durations, options.format)
        for key in JOB_FIELDS:
            lists = [times.fields[key]] if key in times.fields else []
            lists += [[routes.fields[key][row] for row in order]] if key in routes.fields else []
            if lists and lists[0] == lists[-1]:
                joined.fields[key] = lists[0]
            elif lists:
                joined.unusable[f"`{key}` (the two tables disagree)"] = key
        joined.taken = [] if joined.unusable else list(dict.fromkeys(times.taken + routes.taken))
        joined.fields["job_names"] = own or theirs
        joined.how += f", the routes from {routes.place}" * bool(routes.place)
        joined.ignored = times.ignored + routes.ignored + list(joined.unusable)
        joined.unusable |= times.unusable | routes.unusable
        return joined
    return None
