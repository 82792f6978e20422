"""A result for people to read: as lines for a terminal, and as HTML for a notebook."""

from base64 import b64encode
from functools import partial
from typing import TYPE_CHECKING

from solvers.drawing.text import shorten
from solvers.errors import InputError
from solvers.notebook import element, output
from solvers.problems.instance import Instance

if TYPE_CHECKING:
    from solvers.result import Result

#: A larger schedule takes seconds to draw and shows little.
MOST_OPERATIONS_DRAWN = 20_000
_LONGEST_LINE = 600
_ON_TRUST = "not checked: the value is the program's own claim, taken on trust"


def headline(instance: Instance, value: float, makespan: int | None, remarks: str = "") -> str:
    """The value, and after it the makespan if that is something else."""
    beside = makespan is not None and (instance.objective, value) != ("makespan", makespan)
    return f"{instance.criterion.words} {value}{remarks}" + f"; makespan {makespan}" * beside


def result_lines(result: "Result") -> list[str]:
    """The value and how good it is, then the work that went into it, then any caveats."""
    instance, standing = result.instance, ""
    if instance.best_known is not None:
        percent = result.rpd is not None and instance.criterion.scale != "rdi"
        standing = f", best known {instance.best_known}" + f", RPD {result.rpd or 0:.2f}" * percent
    elif not result.optimal and result.lower_bound is not None:
        standing = f", lower bound {result.lower_bound}"
    proof = " (proved optimal)" if result.optimal else ""
    counts = f", {result.iterations:,} iterations, {result.evaluations:,} evaluations"
    return [
        f"{instance.name}: {headline(instance, result.value, result.makespan, proof + standing)}",
        f"{result.solver}, seed {result.seed}: {result.cpu_seconds:.3f} CPU seconds"
        + counts * bool(result.iterations or result.evaluations),  # which a program never has
        *(f"warning: {sentence}" for sentence in result.caveats.values()),
        *([] if result.checked else [_ON_TRUST]),
    ]


def result_html(result: "Result") -> str:
    first, *rest = (shorten(line, _LONGEST_LINE) for line in result_lines(result))
    lines = [element("div", first, "font-weight: bold"), *(element("div", each) for each in rest)]
    return output(*lines, _chart(result))


def _chart(result: "Result") -> str:
    """As a PNG, whose size hardly grows with the instance's. Empty if there is nothing to draw."""
    instance, schedule = result.instance, result.schedule
    if schedule is None:
        return ""
    operations = len(schedule.starts if schedule.listed is None else schedule.listed)
    if operations > MOST_OPERATIONS_DRAWN:
        return element("div", f"Its {operations:,} operations are too many to draw here.")
    from solvers.drawing.canvas import drawn, png
    from solvers.drawing.gantt import draw_gantt

    try:
        with drawn(partial(draw_gantt, instance=instance, schedule=schedule)) as figure:
            picture, width = b64encode(png(figure)).decode(), round(96 * figure.get_figwidth())
    except InputError:  # the problem lays out no schedule
        return ""
    source = f"data:image/png;base64,{picture}"
    return f'<img alt="Gantt chart" width="{width}" style="max-width: 100%" src="{source}">'
