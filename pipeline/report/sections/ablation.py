"""Which of a tuning's changes bought its gain."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pipeline.report.blocks import Block, Chart, Column, Table
from pipeline.report.charts import draw_intervals
from pipeline.report.tuned import change_in_words, score_unit
from pipeline.store.manifest import TuningEntry
from solvers.drawing.canvas import INK
from tuning.protocol import YARDSTICKS, Change


def ablation_blocks(name: str, tuning: TuningEntry) -> list[Block]:
    if (ablation := tuning.ablation) is None:
        return ["The ablation has not finished."] if tuning.ablation_runs else []
    if not (path := ablation.path):
        return [*ablation.notes]
    score, gain, low, high = (
        np.array([getattr(each, key) for each in path], float)
        for key in ("score", "gain", "low", "high")
    )
    columns = [
        Column("step", range(1, len(path) + 1), "whole"),
        Column("change", [*map(change_in_words, path)], "text"),
        Column("score after it", score),
        Column("gain", gain, bold=low > 0),
        Column("95% from", low),
        Column("95% to", high),
        Column("paired runs", [each.runs for each in path], "whole"),
    ]
    unit = score_unit(ablation)
    caption = (
        f"The path from {YARDSTICKS[tuning.baseline]} to the winner. Each step keeps the changes "
        f"before it, so a gain depends on its place. Scores are in {unit} against "
        f"{YARDSTICKS[tuning.baseline]}, on the tuning instances, and come from runs that chose "
        "neither the winner nor the order of the steps. A gain is bold if its paired t interval "
        "is above 0."
    )
    if np.isnan(gain).any():
        caption += " A step has no figures if runs failed before or after it."
    draw = partial(_draw, path=path, unit=unit)
    shown = "What each change gained, after those above it, with its 95% interval."
    return [
        Table(
            f"ablation-{name}",
            f"Ablation of {name}",
            caption,
            columns,
            keys=2,
            of_the_comparison=False,
        ),
        *[Chart(f"ablation-{name}", "Gain of each change", shown, draw)]
        * (not np.isnan(gain).all()),
    ]


def _draw(figure: Figure, path: list[Change], unit: str) -> None:
    gains = np.array([[each.gain, each.low, each.high] for each in path], float)
    names = [*map(change_in_words, path)]
    axes = draw_intervals(figure, names, gains[:, 0], gains[:, 1:], f"gain ({unit})")
    axes.axvline(0, color=INK, linewidth=0.8)
