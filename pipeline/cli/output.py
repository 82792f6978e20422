"""How commands print tables and results."""

import json
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from solvers.errors import InputError

if TYPE_CHECKING:
    from solvers.result import Result


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain aligned columns, numbers to the right. Nothing is cut or wrapped, so it pipes well."""
    body = [list(row) for row in rows]
    numeric = [
        all(isinstance(row[column], int | float | None) for row in body)
        for column in range(len(header))
    ]
    cells = [list(header), *([_cell(value) for value in row] for row in body)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        parts = zip(row, widths, numeric, strict=True)
        aligned = (
            text.rjust(width) if right else text.ljust(width) for text, width, right in parts
        )
        print("  ".join(aligned).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.3f}"
    return "-" if value is None else str(value)


def print_json(data: object) -> None:
    print(json.dumps(data), flush=True)


def print_result(result: "Result") -> None:
    from solvers.describing import result_lines

    instance, schedule, lines = result.instance, result.schedule, result_lines(result)
    if schedule is not None:
        summary = instance.definition.summary(instance, schedule)
        lines += [f"{heading}: {_joined(names)}" for heading, names in summary.items()]
    print("\n  ".join(lines))


def _joined(names: Iterable[str]) -> str:
    listed = list(names)
    return (", " if any(" " in name for name in listed) else " ").join(listed)


def require_picture(path: Path | None) -> None:
    """Checked before the work whose result it would show."""
    if path and path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"--gantt writes .svg, .png or .pdf, not {path.name!r}.")


def draw(result: "Result", path: Path | None) -> None:
    if path:
        from solvers.api import say
        from solvers.describing import headline
        from solvers.drawing.gantt import save_gantt

        if result.schedule is None:
            raise InputError("the program gave a value alone, so there is no schedule to draw.")
        value = headline(result.instance, result.value, None)
        title = f"{result.instance.name}: {value} by {result.solver}"
        path.parent.mkdir(parents=True, exist_ok=True)
        save_gantt(result.instance, result.schedule, path, title)
        say(f"Wrote {path}.")


def command_line(*words: str, store: Path | None) -> str:
    """A shoplab command that can be pasted into a shell."""
    return shlex.join(["shoplab", *words, *(["--store", str(store)] if store else [])])
