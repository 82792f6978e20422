"""Gantt charts of any problem, with its setups, trips, waits and due dates."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator

from solvers.drawing import due_dates
from solvers.drawing.canvas import BULK, INK, drawn, save
from solvers.drawing.text import shorten
from solvers.engine.schedule import Schedule
from solvers.errors import InputError
from solvers.problems.instance import Instance
from solvers.problems.layout import Lane, Layout, Span

#: Paul Tol's light scheme without its grey: colour-blind safe, and black text reads on it.
_COLOURS = ("#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#AAAA00", "#BBCC33")
_SETUP: dict[str, Any] = {"facecolor": "#555555", "edgecolor": "none"}
_RETURN: dict[str, Any] = {"facecolor": "#D9D9D9", "edgecolor": "none"}
_BLOCKED: dict[str, Any] = {"facecolor": "white", "edgecolor": INK, "hatch": "//////", "lw": 0}
_MANY_SHAPES = 1500
_MOST_IN_KEY = 24
#: A bar takes this part of its lane, from the top. Waits run in the strip below.
_BAR = (0.06, 0.72)
_WAIT_TRACKS = 3


def save_gantt(instance: Instance, schedule: Schedule, path: Path, title: str) -> None:
    if path.suffix.lower() not in (".svg", ".png", ".pdf"):
        raise InputError(f"A Gantt chart is written as .svg, .png or .pdf, not {path.name!r}.")
    with drawn(partial(draw_gantt, instance=instance, schedule=schedule, title=title)) as figure:
        try:
            save(figure, path)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def draw_gantt(figure: Figure, instance: Instance, schedule: Schedule, title: str = "") -> None:
    layout = instance.definition.lay_out(instance, schedule)
    makespan = max(span.end for span in layout.operations)
    # Colours go round in the order in which jobs start, so that neighbours differ.
    jobs = list(dict.fromkeys(s.job for s in sorted(layout.operations, key=lambda s: s.start)))
    colours = {job: _COLOURS[place % len(_COLOURS)] for place, job in enumerate(jobs)}
    width = 8.5 if instance.jobs <= 30 else 11.0
    pitch = min(0.42, max(0.17, 7 / layout.height), 24 / layout.height)  # inches for a lane
    deliveries = due_dates.deliveries_of(instance, layout)
    heights = [layout.height * pitch, *([due_dates.panel_height(deliveries)] if deliveries else [])]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    axes = panels[0]
    longest = _frame(axes, layout, due_dates.latest_shown(deliveries, makespan), pitch)
    axes.set_title(shorten(title, 100))
    axes.tick_params(labelbottom=True)
    panels[-1].set_xlabel("time")

    inches_per_time = (width - 0.4 - 0.07 * longest) / axes.get_xlim()[1]
    bars = layout.operations + layout.trips
    edge = 0.4 if np.mean([bar.end - bar.start for bar in bars]) * inches_per_time > 0.04 else 0
    for colour in _COLOURS:
        own = [bar for bar in bars if colours[bar.job] == colour]
        _fill(axes, own, len(bars), facecolor=colour, edgecolor=INK, linewidth=edge)
    key: dict[str, Artist] = {}
    for name, spans, style in (
        ("setup", layout.setups, _SETUP),
        ("machine blocked", layout.blocked, _BLOCKED),
        ("empty return trip", layout.returns, _RETURN),
    ):
        if spans:
            _fill(axes, spans, len(bars), **style)
            key[name] = Patch(**style)
    if layout.waits:
        _draw_waits(axes, layout.waits, colours if len(jobs) <= _MOST_IN_KEY else None)
        key["job waits"] = Line2D([], [], color="#777777", linewidth=1.4)
    if instance.shop.ready.any() and len(jobs) <= _MOST_IN_KEY:
        key["job ready"] = _draw_ready(axes, instance, layout, colours)
    if deliveries:
        key |= due_dates.draw_deliveries(panels[1], instance, deliveries)
        late = [each.last for each in deliveries if each.late]
        _fill(axes, late, len(bars), fill=False, edgecolor=due_dates.LATE, linewidth=2.5 * edge)
    for panel in panels:
        line = panel.axvline(makespan, color=INK, linewidth=0.8, linestyle="--")
    key[f"makespan {makespan}"] = line

    named = _name_bars(axes, instance, bars, inches_per_time, pitch)
    entries = list(key.items())
    if len(named) < len(jobs) <= _MOST_IN_KEY:
        entries += [(shorten(instance.job_name(j), 28), Patch(color=colours[j])) for j in jobs]
    names, handles = zip(*entries, strict=True)
    columns = min(len(names), int(width / (0.6 + 0.065 * max(map(len, names)))) + (len(names) <= 5))
    figure.legend(handles, names, loc="outside lower center", ncols=columns, fontsize=8)
    legend_height = 0.19 * -(-len(names) // columns)
    margins = 0.45 + 0.3 * len(panels) + 0.2 * bool(title)
    figure.set_size_inches(width, sum(heights) + margins + legend_height)


def _frame(axes: Axes, layout: Layout, latest: float, pitch: float) -> int:
    """Returns the length of the longest label."""
    labels, last = {}, -np.inf
    for height, name in layout.labels:
        if (height - last) * pitch >= 0.11:
            labels[height], last = shorten(name, 28), height
    axes.set_yticks(list(labels), list(labels.values()), fontsize=8)
    axes.tick_params(axis="y", length=0)
    end = max([latest, 1, *(span.end for span in layout.returns)])
    axes.set(xlim=(0, end * 1.01), ylim=(layout.height, -0.1))
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="x")
    axes.hlines(layout.rules, 0, end * 1.01, color="#999999", linewidth=0.6)
    return max(map(len, labels.values()))


def _fill(axes: Axes, spans: list[Span], shapes: int, **style: Any) -> None:
    """As one path, which takes a fraction of the time and the bytes of a patch for each."""
    if spans:
        top, height, start, end = np.array([(*s.lane, s.start, s.end) for s in spans]).T
        upper, lower = top + _BAR[0] * height, top + _BAR[1] * height
        corners = np.array([[start, upper], [end, upper], [end, lower], [start, lower]])
        patch = PathPatch(
            Outline.make_compound_path_from_polys(corners.transpose(2, 0, 1)), **style
        )
        patch.set(
            gid=BULK if shapes > _MANY_SHAPES else None, in_layout=False, snap=False, zorder=2
        )
        axes.add_artist(patch)


def _draw_waits(axes: Axes, waits: list[Span], colours: dict[int, str] | None) -> None:
    """Jobs that wait at the same time get a track each, as far as the tracks go."""
    free_from: dict[Lane, list[int]] = defaultdict(lambda: [0] * _WAIT_TRACKS)
    waits, segments = sorted(waits, key=lambda wait: wait.start), []
    for lane, start, end, _ in waits:
        tracks = free_from[lane]
        track = next((t for t, free in enumerate(tracks) if free <= start), _WAIT_TRACKS - 1)
        tracks[track] = max(tracks[track], end)
        height = lane.top + lane.height * (_BAR[1] + 0.08 * (track + 1))
        segments.append([(start, height), (end, height)])
    lines = LineCollection(
        segments,
        colors=[colours[wait.job] for wait in waits] if colours else "#777777",
        linewidths=1.4 if colours else 0.6,
        gid=BULK if len(waits) > _MANY_SHAPES else None,
    )
    axes.add_collection(lines, autolim=False)


def _draw_ready(axes: Axes, instance: Instance, layout: Layout, colours: dict[int, str]) -> Artist:
    by_start = sorted(layout.operations, key=lambda span: span.start)
    firsts = {span.job: span for span in reversed(by_start)}.values()
    axes.scatter(
        [instance.shop.ready[span.job] for span in firsts],
        [span.lane.top + 0.86 * span.lane.height for span in firsts],
        c=[colours[span.job] for span in firsts],
        s=18,
        marker="^",
        edgecolors=INK,
        linewidths=0.4,
        zorder=3,
        clip_on=False,
    )
    return Line2D([], [], marker="^", color="#777777", linestyle="")


def _name_bars(
    axes: Axes, instance: Instance, bars: list[Span], inches_per_time: float, pitch: float
) -> set[int]:
    """Writes each job's name where it fits, level or upright. Returns the jobs that got one."""
    size = 7.0 if instance.jobs <= 10 else 6.0
    named = set()
    for bar in bars:
        name = shorten(instance.job_name(bar.job), 28)
        across = 72 * inches_per_time * (bar.end - bar.start)
        down = 72 * pitch * bar.lane.height * (_BAR[1] - _BAR[0])
        length = 0.58 * size * len(name) + 1
        level = across >= length and down >= size
        if len(bars) > _MANY_SHAPES or not (level or (down >= length and across >= size)):
            continue
        named.add(bar.job)
        x, y = (bar.start + bar.end) / 2, bar.lane.top + bar.lane.height * sum(_BAR) / 2
        text = axes.text(
            x, y, name, size=size, ha="center", va="center", rotation=0 if level else 90
        )
        text.set_in_layout(False)
    return named
