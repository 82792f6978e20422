"""Due dates and weights that a workbook keeps on a sheet of their own."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from solvers.files import vocabulary
from solvers.files.cells import is_number
from solvers.files.job_data import JobList, job_count, take_job_data
from solvers.files.reading import Reading
from solvers.files.rows import Grid
from solvers.files.table_cells import label_of
from solvers.problems.arrays import shown


def take_side_sheet(reading: Reading, title: str, sheet: Grid) -> bool:
    """Whether the sheet has such lists. The reading then says what became of each."""
    rows = [row.cells for row in sheet.rows]
    columns = list(zip_longest(*rows, fillvalue=""))
    found = list(_lists(reading, title, rows)) or list(_lists(reading, title, columns))
    take_job_data(reading, found, reading.fields.get("machine_names", ()))
    return bool(found)


def _lists(reading: Reading, title: str, rows: Sequence[Sequence[str]]) -> Iterator[JobList]:
    """Those below a header that starts with the heading of the jobs' names."""
    for at, header in enumerate(rows[:10]):
        headed = [column for column, cell in enumerate(header) if vocabulary.job_field(cell)]
        if not headed or not headed[0] or any(map(is_number, header)):
            continue
        body = [[*row, *[""] * len(header)] for row in rows[at + 1 :] if any(row)]
        first = next((column for column in range(headed[0]) if body and body[0][column]), None)
        if first is None:
            continue
        by_name = {label_of(row[first]): row for row in body}
        names = reading.fields.get("job_names") or _numbered(list(by_name), reading)
        same = len(by_name) == len(body) and bool(names) and set(names) <= set(by_name)
        for column in headed:
            cells = [by_name[name][column] for name in names] if same else []
            fault = "" if same else "it does not name each job once, as the times do"
            yield JobList(
                header[column], f"{shown(header[column])} in sheet {title!r}", cells, fault
            )
        return


def _numbered(labels: list[str], reading: Reading) -> list[str]:
    """Jobs without names can only be matched with labels that count them, as J1, J2 do."""
    counting = [str(number + 1) for number in range(job_count(reading.fields))]
    return labels if [re.sub(r"^\D*0*", "", each) for each in labels] == counting else []
