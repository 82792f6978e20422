"""The sheets of an .xlsx workbook, as rows of cells."""

import io
import warnings
import zipfile
from typing import Any

from solvers.errors import InputError
from solvers.instances.rows import Grid, require_table_size, row_of

MAX_UNPACKED_BYTES = 128_000_000


def read_sheets(raw: bytes) -> tuple[dict[str, Grid], list[str]]:
    """The visible sheets by title, and the titles of the hidden ones."""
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
            sheets = {each.title: _grid(each, formulas[each.title]) for each in visible}
            return sheets, [each.title for each in values.worksheets if each.title not in sheets]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook makes openpyxl raise almost any kind
        raise InputError(
            f"it is an archive, but no readable .xlsx workbook ({type(error).__name__}). "
            "Unpack it, or save it again as .xlsx or CSV."
        ) from None


def _grid(values: Any, formulas: Any) -> Grid:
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
        if row := row_of(line, [_text(cell.value) for cell in computed], "sheet"):
            grid.rows.append(row)
    return grid


def _text(value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    # A sheet shows 15 digits, so 0.1 * 30 is 3. The last zero tells 1.125 from one thousand 125.
    text = f"{value:.15g}" if abs(value) < 1e15 else f"{value:.0f}"
    return f"{text}0" if text[-4:-3] == "." else text
