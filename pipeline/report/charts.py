"""The two kinds of chart that most sections use: intervals, and lines over a shared axis."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from solvers.drawing.canvas import COLOURS, FAINT, INK, WIDTH, label
from solvers.drawing.text import shorten
from solvers.engine.shop import Floats

_MARKERS = "osD^vPX"
_DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.5, 1, 1.5)))
_FAINT_LINE: dict[str, Any] = {"color": FAINT, "linewidth": 0.7, "markersize": 1.5, "zorder": 1.6}
_STYLES: dict[str, dict[str, Any]] = {
    "lines": {},
    "steps": {"drawstyle": "steps-post", "markevery": [-1]},
    "dots": {"linestyle": "none", "marker": "o", "markevery": 1},
}


class Series(NamedTuple):
    name: str
    x: Floats
    y: Floats


def name_rows(figure: Figure, names: Sequence[str]) -> Axes:
    """Axes with a row for each name, from the top."""
    labels = [label(name, 36) for name in names]
    pitch = 0.11 + 0.14 * max(text.count("\n") + 1 for text in labels)
    figure.set_size_inches(WIDTH, 0.75 + pitch * len(names))
    axes = figure.subplots()
    axes.set_yticks(range(len(names)), labels)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return axes


def draw_intervals(
    figure: Figure, names: Sequence[str], centres: Floats, ends: Floats, axis: str
) -> Axes:
    """`ends` has a row of two for each name."""
    axes, rows = name_rows(figure, names), np.arange(len(names))
    axes.hlines(rows, ends[:, 0], ends[:, 1], color=COLOURS[0], linewidth=1.8)
    axes.plot(ends.ravel(), rows.repeat(2), "|", color=COLOURS[0], markersize=7)
    axes.plot(centres, rows, "o", color=INK)
    axes.set_xlabel(axis)
    return axes


def draw_lines(
    figure: Figure,
    lines: Sequence[Series],
    x: str,
    y: str,
    *,
    style: Literal["lines", "steps", "dots"] = "lines",
    key: str = "",
) -> list[Axes]:
    """Only seven lines can be told apart, so more get a panel for each few, the rest in grey."""
    count = -(-len(lines) // len(COLOURS)) if len(lines) > len(COLOURS) + 1 else 1
    share = -(-len(lines) // count)
    labels = [label(line.name, 28) for line in lines]
    tallest = max(
        sum(t.count("\n") + 1.5 for t in labels[at : at + share]) for at in range(len(lines))
    )
    figure.set_size_inches(
        WIDTH, 0.5 + count * max(2.7 if count == 1 else 2.3, 0.5 + 0.14 * tallest)
    )
    panels = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    for number, axes in enumerate(panels):
        own, handles = range(number * share, min(len(lines), (number + 1) * share)), []
        for index, line in enumerate(lines):
            if index not in own:
                # Not through plot(), so that the panel's scale fits its own lines alone.
                axes.add_artist(Line2D(line.x, line.y, **_FAINT_LINE | _STYLES[style]))
                continue
            place = index - own.start
            look = {
                "color": (*COLOURS, "#777777")[place],
                "linestyle": _DASHES[place % len(_DASHES)],
                "markevery": max(1, len(line.x) // 20),
                "markersize": 3.5 if style == "dots" and len(line.x) > 30 else 5,
                "zorder": 3 - place / 10,
            }
            look |= _STYLES[style] | {"marker": (_MARKERS + "*")[place]}
            handles += axes.plot(line.x, line.y, **look)
        # Given explicitly, a label may start with an underscore.
        axes.legend(
            handles,
            labels[own.start : own.stop],
            title=label(key, 28) or None,
            alignment="left",
            loc="upper left",
            bbox_to_anchor=(1.01, 1.0),
            borderaxespad=0,
            handlelength=3,
        )
        if count > 1:
            which = f"{own.start + 1} to {own.stop} of {len(lines)}"
            axes.set_title(f"{which}, on a scale of their own; the others in grey", color="#555555")
        axes.set_ylabel(label(y, 38))
        axes.grid(axis="y")
    panels[-1].set_xlabel(shorten(x, 70))
    return panels


class Places(NamedTuple):
    """Where levels stand along an axis."""

    at: Floats
    logarithmic: bool = False


def places_of(levels: Sequence[str]) -> Places:
    """Rising numbers stand to scale, and on a logarithmic one if the first would else collide."""
    try:
        numbers = np.array([*map(float, levels)])
    except ValueError:
        numbers = np.zeros(len(levels))
    drawable = (
        (abs(numbers) < 1e100).all()
        and (  # Matplotlib overflows, or sees no difference
            np.diff(numbers) > 1e-100 + 1e-9 * abs(numbers[1:])
        ).all()
    )
    if len(levels) < 3 or not drawable:
        return Places(np.arange(len(levels), dtype=float))

    def closest(places: Floats) -> float:
        return float(np.diff(places).min() / np.ptp(places))

    if numbers[0] > 0 and closest(numbers) < min(1 / 20, closest(np.log(numbers)) / 2):
        return Places(np.log10(numbers), logarithmic=True)
    return Places(numbers)


def draw_means(
    figure: Figure, levels: Sequence[str], means: Floats, reach: float, x: str, y: str
) -> None:
    """Each with an interval of `reach` to either side."""
    figure.set_size_inches(0.6 * WIDTH, 2.8)
    axes, places = figure.subplots(), places_of(levels)
    axes.errorbar(places.at, means, reach, fmt="o", color=INK, ecolor=COLOURS[0], capsize=4)
    axes.set(xlabel=shorten(x, 50), ylabel=label(y, 38))
    axes.grid(axis="y")
    mark_levels(axes, levels, places, room=44)


def mark_levels(
    axes: Axes, levels: Sequence[str], places: Places | None = None, room: int = 56
) -> None:
    """Name their places, by default 0, 1, ..., on an axis that is about `room` characters wide."""
    places = places or Places(np.arange(len(levels), dtype=float))
    at, span, named = places.at, np.ptp(places.at) or 1, [0]
    for level in range(1, len(levels)):
        named += [level] * bool(at[level] - at[named[-1]] >= span / 22)
    labels = [shorten(levels[level], 24) for level in named]
    gap = np.diff(at[named]).min(initial=span)
    crowded = (span / gap + 1) * (max(map(len, labels)) + 1) > room
    if places.logarithmic:
        axes.set_xlabel(f"{axes.get_xlabel()} (logarithmic scale)")
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(at[named], labels, **(slant if crowded else {}))
    margin = span * max(0.35 / len(levels), 1 / 60)
    axes.set_xlim(at[0] - margin, at[-1] + margin)
    if crowded:  # so that the labels do not take their room from the plot
        figure = cast(Figure, axes.figure)
        figure.set_figheight(figure.get_figheight() + 0.04 * max(map(len, labels)))


def use_log_x(axes: Axes, low: float, high: float) -> None:
    """Matplotlib's own labels of a logarithmic axis are mathtext, which is off."""
    axes.set_xscale("log")
    axes.set_xlim(low, high)
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1,) if high / low > 200 else (1, 2, 5), numticks=7)
    )
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x:,.0f}" if 1e3 <= x < 1e7 else f"{x:g}")
    )
    axes.xaxis.set_minor_formatter(NullFormatter())
