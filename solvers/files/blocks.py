"""Files in which each instance is a size line and a block of numbers, in any benchmark format."""

import re
from collections.abc import Sequence
from dataclasses import replace

from solvers.errors import InputError
from solvers.files.block_formats import (
    READERS,
    TIMES_TITLE,
    VARIANTS,
    Block,
    Misfit,
    refuse_further_tables,
)
from solvers.files.cells import whole_or_none
from solvers.files.reading import ASK_LAYOUT, Options, Reading
from solvers.files.rows import Grid, Row, places
from solvers.files.size_words import hint_of_machines_first, machines_first
from solvers.problems.arrays import shown
from solvers.problems.limits import require_size

MAX_INSTANCES = 10_000

_NAME = re.compile(r"instance:? (\S+)", re.IGNORECASE)
_NAME_AND_REMARK = re.compile(r"instance:? ([^\s(]*[^\s(,;:])", re.IGNORECASE)
_TAILLARD = re.compile(r"number of jobs.*number of machines", re.IGNORECASE)
_TOP = re.compile(r"\s*+(\d{1,15})\s++(\d{1,15})[ \t]*+\n\s*+(.{1,2000000}+)")


def refuse_claimed_size(text: str) -> None:
    """Refuse a large file by its first two lines, before the others are split."""
    if len(text) > 1_000_000 and (top := _TOP.match(text)):
        jobs, machines, width = int(top[1]), int(top[2]), len(top[3].split())
        if width > 2 and width in (jobs, machines, 2 * machines):
            try:
                require_size(jobs, machines)
            except InputError as error:
                raise InputError(f"by its size line, {error}") from None


def read_blocks(grid: Grid, options: Options) -> list[Reading]:
    """Every number belongs to an instance. Raises Misfit if the rows are in no such format."""
    readings: list[Reading] = []
    prose: list[Row] = []
    rows, at, turned = grid.rows, 0, False
    while True:
        start = at
        while at < len(rows) and rows[at].is_prose:
            at += 1
        above = rows[start:at]
        prose += [
            row for row in above if not (_NAME.fullmatch(row.text) or _TAILLARD.search(row.text))
        ]
        if at == len(rows):
            break
        if len(readings) == MAX_INSTANCES:
            raise InputError(f"it holds more than {MAX_INSTANCES:,} instances, which is the limit.")
        block = _open_block(rows, at, above, options)
        if block is None:
            raise Misfit(
                f"{rows[at].place()} has {shown(rows[at].text)} in place of a size line such as "
                "'20 5'. If it belongs to no instance, start the line with #.",
                at,
            )
        turned = turned if readings else machines_first(grid, block.size_row)
        if turned:
            block.jobs, block.machines = block.machines, block.jobs
        try:
            reading, at = _read_block(block)
        except Misfit as error:
            if readings and not above and error.progress < block.at + 1:
                raise _left_over(rows[at], len(readings)) from None
            raise
        reading.by_size_line &= not turned
        if reading.by_size_line and not readings:
            _require_sure_order(grid, block)
        names = (_NAME.fullmatch(row.text) for row in reversed(above))
        reading.name = next((match[1] for match in names if match), None)
        aliases = (_NAME_AND_REMARK.match(row.text) for row in reversed(above))
        reading.alias = next((match[1] for match in aliases if match), None)
        reading.how = f"a size line{' with the machines first' * turned}, {reading.how}"
        if further := block.size_row.fields[2:]:
            what = "the seed and old bounds" if block.taillard else shown(" ".join(further))
            reading.ignored.insert(0, f"{what} in the size line")
        readings.append(reading)
    if not readings:
        raise Misfit("it has no size line such as '20 5'.", 0)
    if prose:
        readings[0].ignored.append(f"the text in {places(prose)}")
    return readings


def has_size_line(rows: Sequence[Row]) -> bool:
    """Whether the first numbers can only be a size, with rows of numbers alone after them."""
    at = next((index for index, row in enumerate(rows) if not row.is_prose), len(rows))
    block = _open_block(rows, at, rows[:at], Options()) if at < len(rows) else None
    if block is None or block.at == len(rows):
        return block is not None and len(block.size_row.fields) <= 3
    following = rows[block.at]
    if not following.starts_with_number:
        return False
    return block.taillard or stands_out(block.size_row, rows[block.at : block.at + 2])


def stands_out(size_row: Row, following: Sequence[Row]) -> bool:
    """Whether a row differs from those below it in width, or by having a seed for a third field."""
    if any(len(row.fields) != len(size_row.fields) for row in following):
        return True
    seed = whole_or_none(size_row.fields[2]) if size_row.fields[2:] else None
    others = [whole_or_none(cell) or 0 for row in following for cell in row.fields]
    return seed is not None and seed > 10_000 * max([1, *others])


def _open_block(
    rows: Sequence[Row], at: int, above: Sequence[Row], options: Options
) -> Block | None:
    fields = rows[at].fields
    two_lines = len(fields) == 1 and at + 1 < len(rows) and len(rows[at + 1].fields) == 1
    sizes = [
        whole_or_none(cell) for cell in (fields + rows[at + 1].fields if two_lines else fields[:2])
    ]
    if len(sizes) < 2 or not sizes[0] or not sizes[1]:
        return None
    block = Block(rows, at + 1 + two_lines, rows[at], sizes[0], sizes[1], two_lines, False, options)
    worded = block.skip(TIMES_TITLE) and any(_TAILLARD.search(row.text) for row in above)
    block.taillard = worded or options.format == "taillard"
    return block


def _read_block(block: Block) -> tuple[Reading, int]:
    """The one format that fits, and where its rows end."""
    format = block.options.format
    formats = {format: (READERS | VARIANTS)[format]} if format else READERS
    fits, misfits = [], []
    for name, readers in formats.items():
        for read in readers:
            attempt = replace(block)
            try:
                fits.append((name, read(attempt), attempt))
            except Misfit as error:
                misfits.append(error)
    end = max((attempt.at for _, _, attempt in fits), default=0)
    worst = max(misfits, key=lambda error: error.progress, default=None)
    if not fits:
        assert worst is not None
        try:
            require_size(block.jobs, block.machines, operations=0)
        except InputError as error:
            raise Misfit(f"{block.size_row.place()}: {error}", worst.progress) from None
        raise worst
    fits = [fit for fit in fits if fit[2].at == end]
    if end < len(block.rows) and not _starts_block(block, end):
        if not block.rows[end].is_prose:
            refuse_further_tables(fits[0][2], fits[0][1])
        if worst and worst.progress > end + 0.5:
            raise worst
        if not block.rows[end].is_prose:
            raise _left_over(block.rows[end], None, block.claim)
    if len(fits) > 1:
        options = " or ".join(f"--format {name}" for name, _, _ in fits)
        raise InputError(
            f"the rows after {block.size_row.place()} fit several formats. Give {options}."
        )
    _, reading, attempt = fits[0]
    _require_sure_size(block)
    if attempt.doubt:
        raise InputError(attempt.doubt)
    return reading, end


def _starts_block(block: Block, at: int) -> bool:
    """Whether another instance may begin here: its size line looks like the first one's."""
    following = _open_block(block.rows, at, [], block.options)
    return bool(
        following
        and len(following.size_row.fields) == len(block.size_row.fields)
        and following.at < len(block.rows)
    )


def _require_sure_size(block: Block) -> None:
    """Three or more fields above rows of the same width may as well be the first times."""
    following = block.rows[block.at : block.at + 2]
    extra = [whole_or_none(cell) for cell in block.size_row.fields[2:]]
    if block.options.format or block.taillard or not extra or stands_out(block.size_row, following):
        return
    largest = max(int(row.numbers().max()) for row in following)
    if all(number is not None and number <= 2 * largest for number in extra):
        raise InputError(
            f"{block.size_row.place()} may be a size line or the first times. Give "
            "--format matrix for the first, or --format bare and --layout for the second."
        )


def _require_sure_order(grid: Grid, block: Block) -> None:
    if row := hint_of_machines_first(grid, block.size_row):
        raise InputError(
            f"{row.place()} names the machines before the jobs, so the size line may too. "
            f"{ASK_LAYOUT}"
        )


def _left_over(row: Row, instances: int | None, claim: str = "") -> Misfit:
    before = f"{claim}, but" if claim else f"after instance {instances},"
    return Misfit(
        f"{before} more numbers follow in {row.place()}: {shown(row.text)}. They would be lost: "
        "correct the size line, remove them, or start their lines with #.",
        row.line,
    )
