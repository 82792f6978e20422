"""Chooses between the benchmark formats and a table."""

from solvers.errors import InputError
from solvers.instances.block_formats import Misfit
from solvers.instances.blocks import has_size_line, read_blocks
from solvers.instances.cells import is_number
from solvers.instances.reading import Options, Reading
from solvers.instances.rows import Grid, places
from solvers.instances.table import read_table
from solvers.instances.vocabulary import is_heading, side_of_heading, side_of_labels

_NEVER_TABLES = ("taillard", "sdst", "hfs", "fjsp")


def read_grid(grid: Grid, options: Options) -> list[Reading]:
    if not grid.rows:
        raise InputError("it is empty" + (", but for comments." if grid.comments else "."))
    readings = _read(grid, options)
    if grid.comments:
        readings[0].ignored.append(f"comments in {places(grid.comments)}")
    return readings


def _read(grid: Grid, options: Options) -> list[Reading]:
    if options.format == "bare" or (options.format not in _NEVER_TABLES and _has_header(grid)):
        return [read_table(grid, options)]
    try:
        return read_blocks(grid.rows, options)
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
    if [side_of_heading(cell) for cell in above[:2]] == ["jobs", "machines"] or above[:2] == [
        "n",
        "m",
    ]:
        return False  # the names of a size line's fields
    named = is_heading(above[0]) or side_of_labels(above) is not None
    return named or (len(first) == len(second) and bool(grid.rows[at].separator))
