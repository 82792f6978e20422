"""The panel below a Gantt chart that sets each job's end against its due date."""

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from solvers.drawing.canvas import BULK, INK
from solvers.drawing.text import shorten
from solvers.problems.instance import Instance
from solvers.problems.layout import Layout, Span

LATE = "#BB0000"
_EARLY = "#B4B4B4"
_MOST_NAMED = 100
#: The time axis follows due dates up to this multiple of the makespan. Later ones get an arrow.
_REACH = 1.3


class Delivery(NamedTuple):
    last: Span  # the job's last operation
    due: float

    @property
    def late(self) -> bool:
        return self.last.end > self.due


def deliveries_of(instance: Instance, layout: Layout) -> list[Delivery]:
    """In the order in which the jobs end. Empty unless the instance has a due date for each."""
    due = instance.extras.get("due")
    if due is None or due.shape != (instance.jobs,):
        return []
    lasts = {span.job: span for span in sorted(layout.operations, key=lambda span: span.end)}
    in_order = sorted(lasts.values(), key=lambda span: span.end)
    return [Delivery(span, due[span.job].item()) for span in in_order]


def latest_shown(deliveries: list[Delivery], makespan: int) -> float:
    return min(max([makespan, *(each.due for each in deliveries)]), _REACH * makespan)


def panel_height(deliveries: list[Delivery]) -> float:
    """In inches."""
    return min(0.14 * (len(deliveries) + 1), 6.5) if len(deliveries) <= _MOST_NAMED else 3.0


def draw_deliveries(
    axes: Axes, instance: Instance, deliveries: list[Delivery]
) -> dict[str, Artist]:
    """A row for each job. Returns the entries for the key."""
    ends, due = np.array([(each.last.end, each.due) for each in deliveries], float).T
    late, rows = np.array([each.late for each in deliveries]), np.arange(len(deliveries))
    shown = due.clip(*axes.get_xlim())
    points = min(7.0, 72 * panel_height(deliveries) / len(rows))  # of a row's height
    bulk = BULK if len(rows) > _MOST_NAMED else None
    colours = [LATE if each else _EARLY for each in late]
    axes.hlines(rows, shown, ends, colors=colours, linewidth=max(0.3, 0.4 * points), gid=bulk)
    for marker, which in ("D", due == shown), (">", due > shown), ("<", due < shown):
        if which.any():
            (marks,) = axes.plot(shown[which], rows[which], marker, color=INK, gid=bulk)
            marks.set(markersize=max(1, 0.6 * points), markeredgewidth=0, clip_on=False)

    axes.set(ylim=(len(rows), -1), yticks=[])
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    if bulk:
        axes.set_ylabel("jobs, by their end", fontsize=8)
    else:
        names = [shorten(instance.job_name(each.last.job), 28) for each in deliveries]
        axes.set_yticks(rows, names, fontsize=points)
        for label, is_late in zip(axes.get_yticklabels(), late, strict=True):
            label.set_color(LATE if is_late else INK)
    return {
        "due date": Line2D([], [], marker="D", markersize=3.5, color=INK, linestyle=""),
        f"late: {late.sum()} of {len(rows)}": Line2D([], [], color=LATE, linewidth=2.5),
        "early": Line2D([], [], color=_EARLY, linewidth=2.5),
    }
