"""The sheets of an .xlsx workbook, as rows of cells and as instances."""

import io
import warnings
import zipfile
from itertools import zip_longest
from typing import Any

from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.cells import is_number
from solvers.files.lookalikes import are_worded_routes, settle
from solvers.files.reading import Options, Reading, UnknownLayout, picked, within
from solvers.files.recognise import read_grid
from solvers.files.rows import Grid, require_table_size, row_of
from solvers.files.side_sheets import take_side_sheet
from solvers.problems.labels import printable

MAX_UNPACKED_BYTES = 128_000_000


def read_workbook(raw: bytes, options: Options, pick: str | None) -> list[Reading]:
    """An instance for each sheet of times, or just for the one that is picked."""
    sheets, hidden = read_sheets(raw)
    titles = [
        title
        for title, grid in sheets.items()
        if any(is_number(cell) for row in grid.rows for cell in row.cells)
    ]
    if not titles:
        raise UnknownLayout("no visible sheet holds numbers, so there are no processing times.")
    if pick is None:
        titles = [title for title in titles if not vocabulary.is_side_sheet(title)] or titles
    wary = pick is None and options.format not in ("matrix", "bare")
    whole = wary and sum(bool(grid.rows) for grid in sheets.values()) > 1
    # Without these sheets, the times are another problem.
    needed = [t for t in sheets if whole and sheets[t].rows and _changes_problem(t, sheets[t])]
    readings = []
    for title in titles if pick is None else [titles[picked(pick, titles)]]:
        advice = " (add #NAME to the path to read one sheet)" if titles[1:] and not pick else ""
        with within(f"sheet {title!r}{advice}"):
            found = read_grid(sheets[title], options)
        if titles[1:] and len(found) == 1:
            found[0].name, found[0].place = printable(title), f"sheet {title!r}"
        readings += found
    settled = settle(readings, options)
    for title in needed:
        joined = len(settled) < len(readings) and title in titles
        if not joined and titles != [title]:
            raise UnknownLayout(
                f"sheet {title!r} seems to belong to the times in another sheet, as routes or "
                "setups do. To read one sheet as a flow shop, add #NAME to the path."
            )
    skipped = [title for title, grid in sheets.items() if grid.rows and title not in titles]
    for title in list(filter(vocabulary.mentions_other_data, skipped)):
        # With several instances, nothing says whose they are.
        if len(settled) == 1 and take_side_sheet(settled[0], title, sheets[title]):
            skipped.remove(title)
    settled[0].ignored += [f"sheet {title!r}" for title in skipped + hidden]
    return settled


def _changes_problem(title: str, sheet: Grid) -> bool:
    rows = [row.fields for row in sheet.rows[:50]]
    if any(is_number(cell) for row in rows for cell in row[1:]):
        return vocabulary.changes_problem(title)
    return any(
        are_worded_routes([line[start:] for line in lines])
        for lines in (
            rows,
            list(zip_longest(*(row.cells for row in sheet.rows[:50]), fillvalue="")),
        )
        for start in (0, 1)
    ) or vocabulary.is_route(title)


def read_sheets(raw: bytes, percents: bool = False) -> tuple[dict[str, Grid], list[str]]:
    """The visible sheets by title, and the titles of the hidden ones.

    With `percents`, a cell that holds 0.015 and shows it as a percentage is "1.5%".
    """
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"it unpacks to more than {MAX_UNPACKED_BYTES:,} bytes, the limit."
                )
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            visible = [each for each in values.worksheets if each.sheet_state == "visible"]
            sheets = {each.title: _grid(each, formulas[each.title], percents) for each in visible}
            return sheets, [each.title for each in values.worksheets if each.title not in sheets]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook makes openpyxl raise almost any kind
        raise InputError(
            f"it is an archive, but no readable .xlsx workbook ({type(error).__name__}). "
            "Unpack it, or save it again as .xlsx or CSV."
        ) from None


def _grid(values: Any, formulas: Any, percents: bool) -> Grid:
    values.reset_dimensions()  # the size that a sheet claims is often wrong
    formulas.reset_dimensions()
    grid, cells = Grid([]), 0
    both = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for line, (computed, typed) in enumerate(both, 1):
        cells += len(computed)
        require_table_size(len(grid.rows), 0, max(cells, line))
        for cell, formula in zip(computed, typed, strict=True):
            if cell.value is None and formula is not None and cell.data_type != "str":
                raise InputError(
                    f"sheet {values.title!r}, cell {cell.coordinate} has a formula without its "
                    "value. Open the workbook in a spreadsheet program and save it again."
                )
        if row := row_of(line, [_shown(cell, percents) for cell in computed], "sheet"):
            grid.rows.append(row)
    return grid


def _shown(cell: Any, percents: bool) -> str:
    if percents and isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{_text(100.0 * cell.value)}%"
    return _text(cell.value)


def _text(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    # A sheet shows 15 digits, so 0.1 * 30 is 3. The last zero tells 1.125 from one thousand 125.
    text = f"{value:.15g}" if abs(value) < 1e15 else f"{value:.0f}"
    return f"{text}0" if text[-4:-3] == "." else text
