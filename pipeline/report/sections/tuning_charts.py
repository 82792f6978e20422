"""The charts of a tuning."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.report.charts import mark_levels, name_rows, places_of
from pipeline.report.tuned import Gain
from solvers.drawing.canvas import COLOURS, INK, WIDTH, label
from tuning.protocol import Effect, Tuned

_MOST_POINTS = 1000
MOST_IMPORTANCES = 25


def draw_gain(figure: Figure, gain: Gain, scale: str) -> None:
    figure.set_size_inches(WIDTH, 2.6)
    axes = figure.subplots()
    gains = np.sort(gain.baseline - gain.tuned)
    places = np.unique(np.linspace(0, len(gains) - 1, _MOST_POINTS).round().astype(int))
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.plot(places + 1, gains[places], "o", color=COLOURS[0], markersize=4, label="instance")
    axes.axhline(gain.mean, color=COLOURS[1], linestyle="--", label="mean")
    if not np.isnan(gain.margin):
        ends = gain.mean - gain.margin, gain.mean + gain.margin
        axes.axhspan(*ends, color=COLOURS[1], alpha=0.15, linewidth=0, label="95% interval")
    axes.set(xlabel="test instances, in order of gain", ylabel=f"gain ({scale} points)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.0), borderaxespad=0)


def draw_progress(figure: Figure, tuned: Tuned, yardstick: str) -> None:
    figure.set_size_inches(WIDTH, 2.6)
    axes = figure.subplots()
    runs, scores = np.array([*tuned.progress, (tuned.runs, tuned.progress[-1][1])]).T
    axes.axhline(0, color=INK, linewidth=0.8, linestyle="--", label=yardstick)
    axes.plot(
        runs, scores, "o-", color=COLOURS[0], drawstyle="steps-post", markevery=[-1], label="leader"
    )
    unit = "RDI points" if tuned.scale == "rdi" else "%"
    axes.set(xlabel="solver runs", ylabel=f"estimated score ({unit})", xlim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(axis="y")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1.0), borderaxespad=0)


def draw_importances(figure: Figure, importances: dict[str, float]) -> None:
    names = sorted(importances, key=lambda name: -importances[name])[:MOST_IMPORTANCES]
    axes = name_rows(figure, names)
    bars = axes.barh(
        range(len(names)), [100 * importances[n] for n in names], 0.65, color=COLOURS[0]
    )
    axes.bar_label(bars, fmt="%.0f%%", padding=3)
    axes.margins(x=0.08)
    axes.set_xlabel("importance (%)")


def draw_effects(figure: Figure, effects: list[Effect]) -> None:
    factors = list(dict.fromkeys(effect.factor for effect in effects))
    rows = -(-len(factors) // 4)
    across = -(-len(factors) // rows)
    figure.set_size_inches(WIDTH, 2.4 * rows)
    panels = figure.subplots(rows, across, sharey=True, squeeze=False)
    for axes, factor in zip(panels.flat, factors, strict=False):
        levels = [effect for effect in effects if effect.factor == factor]
        ratios = [effect.signal_to_noise for effect in levels]
        places = places_of(names := [effect.level for effect in levels])
        axes.plot(places.at, ratios, "o-", color=COLOURS[0])
        chosen = [at for at, effect in enumerate(levels) if effect.chosen]
        axes.plot(
            places.at[chosen],
            [ratios[at] for at in chosen],
            "o",
            ms=11,
            mfc="none",
            mec=COLOURS[1],
            mew=1.5,
        )
        mark_levels(axes, names, places, room=84 // across)
        axes.set_title(label(factor, 84 // across), loc="center")
        axes.margins(y=0.12)
        axes.grid(axis="y")
    for axes in panels.flat[len(factors) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("mean S/N ratio (dB)")
