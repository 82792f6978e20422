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
    instance, form = result.instance, result.to_dict()
    if result.rpd is not None:
        standing = f", best known {instance.best_known}, RPD {result.rpd:.2f}"
    else:
        standing = "" if result.optimal else f", lower bound {result.lower_bound}"
    proof = " (proved optimal)" if result.optimal else ""
    print(f"{instance.name}: makespan {result.makespan}{proof}{standing}")
    print(
        f"  {result.solver}, seed {result.seed}: {result.cpu_seconds:.3f} CPU seconds, "
        f"{result.iterations:,} iterations, {result.evaluations:,} evaluations"
    )
    for sentence in result.caveats.values():
        print(f"  warning: {sentence}")
    hybrid = instance.problem == "hybrid_flowshop"
    if "sequence" in form and not hybrid:
        print(f"  sequence: {_joined(map(instance.job_name, form['sequence']))}")
        if instance.machine_names:
            print(f"  machines: {_joined(instance.machine_names)}")
        return
    place: tuple[int, ...]
    queues: dict[tuple[int, ...], list[str]] = {}
    for each in sorted(form["operations"], key=lambda each: (each["start"], each["end"])):
        place = (each["step"], each["machine"]) if hybrid else (each["machine"],)
        queues.setdefault(place, []).append(instance.job_name(each["job"]))
    for place, jobs in sorted(queues.items()):
        within = f".{place[1] + 1}" if hybrid else ""
        print(f"  {instance.machine_name(place[0])}{within}: {_joined(jobs)}")


def _joined(names: Iterable[str]) -> str:
    listed = list(names)
    return (", " if any(" " in name for name in listed) else " ").join(listed)


def require_picture(path: Path | None) -> None:
    """Checked before the work whose result it would show."""
    if path and path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"--gantt writes .svg, .png or .pdf, not {path.name!r}.")


def draw(result: "Result", path: Path | None) -> None:
    if path:
        from pipeline.report.gantt import save_gantt
        from solvers.api import say

        title = f"{result.instance.name}: makespan {result.makespan} by {result.solver}"
        path.parent.mkdir(parents=True, exist_ok=True)
        save_gantt(result.instance, result.schedule, path, title)
        say(f"Wrote {path}.")


def command_line(*words: str, store: Path | None) -> str:
    """A shoplab command that can be pasted into a shell."""
    return shlex.join(["shoplab", *words, *(["--store", str(store)] if store else [])])
