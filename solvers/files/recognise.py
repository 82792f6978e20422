"""Chooses between the benchmark formats and a table."""

from itertools import pairwise

from solvers.errors import InputError
from solvers.files.block_formats import Misfit
from solvers.files.blocks import MAX_INSTANCES, has_size_line, read_blocks
from solvers.files.cells import is_number
from solvers.files.reading import Options, Reading
from solvers.files.rows import Grid, Row, places
from solvers.files.size_words import names_sizes, without_size_names
from solvers.files.table import read_table
from solvers.files.vocabulary import is_heading, side_of_labels

_NEVER_TABLES = ("taillard", "sdst", "hfs", "fjsp", "due", "distributed")


def read_grid(grid: Grid, options: Options) -> list[Reading]:
    if not grid.rows:
        raise InputError("it is empty" + (", but for comments." if grid.comments else "."))
    grid = without_size_names(grid)
    readings = [each for part in _tables(grid, options) for each in _read(part, options)]
    if grid.comments:
        readings[0].ignored.append(f"comments in {places(grid.comments)}")
    return readings


def _tables(grid: Grid, options: Options) -> list[Grid]:
    """Tables below one another each have a header, and start again with the same label."""
    rows = grid.rows
    tops = [at for at, row in enumerate(rows[:-1]) if _is_header(row, rows[at + 1])]
    tops = [at for at in tops if rows[at].fields[:2] == rows[tops[0]].fields[:2]]
    if len(tops) < 2 or options.format == "bare":
        return [grid]
    if len(tops) > MAX_INSTANCES:
        raise InputError(f"it holds more than {MAX_INSTANCES:,} instances, which is the limit.")
    starts = [0]
    for before, at in pairwise(tops):
        if rows[at + 1].fields[0] != rows[before + 1].fields[0]:
            raise InputError(
                f"{rows[at].place()} repeats the header. If the table goes on, remove that line. "
                "If another instance starts, give it its own file or sheet."
            )
        while at > before + 2 and len(rows[at - 1].fields) < len(rows[before + 1].fields):
            at -= 1  # its titles and size line
        starts.append(at)
    return [Grid(rows[start:end]) for start, end in pairwise([*starts, len(rows)])]


def _is_header(row: Row, below: Row) -> bool:
    if row.plain is not None or len(row.fields) < 2 or any(map(is_number, row.fields)):
        return False
    if names_sizes(row) or not is_number(below.fields[-1]):
        return False
    return len(below.fields) >= len(row.fields) and (
        is_heading(row.fields[0]) or side_of_labels(row.fields) is not None
    )


def _read(grid: Grid, options: Options) -> list[Reading]:
    if options.format == "bare" or (options.format not in _NEVER_TABLES and _has_header(grid)):
        return [read_table(grid, options)]
    try:
        return read_blocks(grid, options)
    except Misfit as misfit:
        if options.format in _NEVER_TABLES:
            raise
        try:
            return [read_table(grid, options)]
        except InputError:
            if has_size_line(grid.rows):
                raise misfit from None
            raise


def _has_header(grid: Grid) -> bool:
    """Whether the first numbers stand under column names, so that they cannot be a size line."""
    at = next((index for index, row in enumerate(grid.rows) if row.starts_with_number), 0)
    if not at or at + 1 == len(grid.rows):
        return False
    above, first, second = (row.fields for row in grid.rows[at - 1 : at + 2])
    if len(above) != len(first) or len(above) < 2 or not is_number(second[0]):
        return False
    if names_sizes(grid.rows[at - 1]):
        return False
    named = is_heading(above[0]) or side_of_labels(above) is not None
    return named or (len(first) == len(second) and bool(grid.rows[at].separator))
