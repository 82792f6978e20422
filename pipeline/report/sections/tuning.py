"""Each tuning: its result, its progress, what mattered, and the test against the baseline."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.durations import format_duration
from pipeline.report.blocks import Block, Chart, Column, Heading, Listing, Section, Table
from pipeline.report.charts import mark_levels, name_rows
from pipeline.report.results import Results
from pipeline.report.tuned import (
    MOST_TUNINGS,
    Gain,
    against_baseline,
    gain_over_baseline,
    settings_yaml,
    tunings,
)
from pipeline.report.wording import counted, spelled
from pipeline.store.manifest import TuningEntry, VariantEntry
from pipeline.store.measure import Measure
from pipeline.store.snapshot import Snapshot
from pipeline.store.trials import Measured, measured_scores
from solvers.drawing.canvas import COLOURS, INK, WIDTH, label
from tuning.protocol import YARDSTICKS, Baseline, Effect, Tuned

_MOST_POINTS = 1000
_MOST_IMPORTANCES = 25
#: For a legend.
_SHORT_NAMES: dict[Baseline, str] = {
    "defaults": "defaults",
    "start": "first start",
    "none": "trial 0",
}


def tuning_section(snapshot: Snapshot, results: Results) -> Section:
    section, tuned = Section("tuning", "Tuning"), tunings(results)
    measured = measured_scores(snapshot, results.manifest) if tuned else {}
    if table := _gains(results, tuned):
        section.blocks.append(table)
    for variant, tuning in tuned[:MOST_TUNINGS]:
        section.blocks.extend([Heading(variant.name), against_baseline(results, variant, tuning)])
        if tuning.tuned:
            section.blocks.extend(_details(results, variant, tuning, tuning.tuned))
            if tuning.tuned.trials:
                section.blocks.append(
                    _trials(variant.name, tuning.baseline, tuning.tuned, measured, results.measure)
                )
    if len(tuned) > MOST_TUNINGS:
        rest = len(tuned) - MOST_TUNINGS
        section.blocks.append(
            f"The table of variants below has the settings of the other {rest:,}."
        )
    return section


def _gains(results: Results, tuned: list[tuple[VariantEntry, TuningEntry]]) -> Table | None:
    found = [(v.name, t, gain) for v, t in tuned if (gain := gain_over_baseline(results, v, t))]
    if not found:
        return None
    gains, average = [gain for _, _, gain in found], results.measure.mean_name
    untuned = "default" if all(t.baseline == "defaults" for _, t, _ in found) else "baseline"
    columns = [
        Column("variant", [name for name, _, _ in found], "text"),
        Column("method", [tuning.method for _, tuning, _ in found], "text"),
        Column("tuning runs", [t.tuned.runs if t.tuned else 0 for _, t, _ in found], "whole"),
        Column("instances", [len(gain.tuned) for gain in gains], "whole"),
        Column(f"{average} tuned", [gain.tuned.mean() for gain in gains]),
        Column(f"{average} {untuned}", [gain.baseline.mean() for gain in gains]),
        Column("gain", [gain.mean for gain in gains], bold=[g.mean > g.margin for g in gains]),
        Column("95% from", [gain.mean - gain.margin for gain in gains]),
        Column("95% to", [gain.mean + gain.margin for gain in gains]),
    ]
    caption = (
        "On the test instances, with paired t intervals. A gain is bold if its interval is above 0."
    )
    if untuned == "baseline":
        caption += (
            " A baseline is the defaults or, for want of them, the first starting configuration."
        )
    return Table("tuned-against-default", f"Tuned against {untuned}", caption, columns)


def _details(
    results: Results, variant: VariantEntry, tuning: TuningEntry, tuned: Tuned
) -> list[Block]:
    name, measure, yardstick = variant.name, results.measure, YARDSTICKS[tuning.baseline]
    state = "Tuned settings" if tuned.finished else "Best settings so far"
    blocks: list[Block] = [
        " ".join([_effort(tuning, tuned), *tuned.notes]),
        Listing(state, settings_yaml(variant, tuning) or ""),
    ]
    # The charts of all but the best tuning are folded.
    folded = name != tunings(results)[0][0].name
    if (gain := gain_over_baseline(results, variant, tuning)) and len(gain.tuned) > 1:
        caption = (
            f"The {measure.name} of {yardstick} less the tuned one, on each test instance: above "
            "0, tuning won."
        )
        draw = partial(_draw_gain, gain=gain, scale=measure.name)
        blocks.append(Chart(f"gain-{name}", f"Gain over {yardstick}", caption, draw, folded))
    if tuned.progress:
        caption = (
            f"The leader's {measure.words} against that of {yardstick} on the tuning instances, "
            "as estimated at the time. The leader was picked for its results there, so only the "
            f"test instances give a fair figure.{_scale_note(tuned, measure)}"
            f"{_yardstick_note(tuning.baseline)}"
        )
        draw = partial(_draw_progress, tuned=tuned, yardstick=_SHORT_NAMES[tuning.baseline])
        blocks.append(Chart(f"progress-{name}", "Progress of the tuning", caption, draw, folded))
    if tuned.importances:
        caption = "Each parameter's estimated share in what set the good trials apart."
        if len(tuned.importances) > _MOST_IMPORTANCES:
            caption += f" These are the largest {_MOST_IMPORTANCES}."
        draw = partial(_draw_importances, importances=tuned.importances)
        blocks.append(
            Chart(f"importances-{name}", "Importance of the parameters", caption, draw, folded)
        )
    if tuned.effects:
        blocks += _taguchi(name, tuned, measure)
    return blocks


def _effort(tuning: TuningEntry, tuned: Tuned) -> str:
    runs = f"{tuned.runs:,} of at most {counted(tuning.runs, 'run')}"
    if tuning.cpu_time:
        spent, cap = format_duration(tuned.spent_seconds or 0), format_duration(tuning.cpu_time)
        runs = f"{counted(tuned.runs, 'run')}, which took {spent} of the {cap} allowed"
    return (
        f"Method {tuning.method} tried {counted(len(tuned.trials), 'configuration')} in {runs}, "
        f"on {counted(len(tuning.instances), 'tuning instance')}."
    )


def _yardstick_note(baseline: Baseline) -> str:
    if baseline != "none":
        return ""
    return " Trial 0 is no baseline, but only the first configuration that was tried."


def _scale_note(tuned: Tuned, measure: Measure) -> str:
    """A tuner sees only its own runs, so it may have chosen another scale than the comparison."""
    if tuned.scale == "rdi":
        return " The tuning's own scale is the RDI between its best and worst run on an instance."
    return " The tuning's own scale is percent." if measure.indexed else ""


def _labels(tuned: Tuned, measure: Measure) -> dict[str, str]:
    return {} if tuned.scale == measure.scale else {"scale": tuned.scale}


def _trials(
    name: str,
    baseline: Baseline,
    tuned: Tuned,
    measured: dict[tuple[str, int], Measured],
    measure: Measure,
) -> Table:
    standing = {"best": 0, "finalist": 1}
    trials = sorted(
        tuned.trials, key=lambda t: (standing.get(t.state, 2), t.score is None, t.score or 0)
    )
    estimates = [np.nan if trial.score is None else trial.score for trial in trials]
    # A failed trial would be judged by its lucky runs alone.
    found = [None if t.state == "failed" else measured.get((name, t.number)) for t in trials]
    columns = [
        Column("trial", [trial.number for trial in trials], "whole"),
        Column("state", [trial.state for trial in trials], "text"),
        Column("runs", [trial.runs for trial in trials], "whole"),
        Column("estimated score", estimates),
        Column("measured score", [each.score if each else np.nan for each in found]),
        Column("paired runs", [each.paired_runs if each else np.nan for each in found], "whole"),
        Column("score", estimates, shown=False),  # the name by which users' programs read it
    ]
    for key in tuned.tuned_names:
        values = [trial.params.get(key) for trial in trials]
        if all(value is None or type(value) in (int, float) for value in values):
            columns.append(Column(key, [np.nan if v is None else v for v in values], "general"))
        else:
            columns.append(Column(key, ["" if v is None else spelled(v) for v in values], "text"))
    unit, mean = (
        ("RDI points", "mean") if tuned.scale == "rdi" else ("percentages", "geometric mean")
    )
    caption = (
        f"Scores are {unit} above or below the {measure.words} of {YARDSTICKS[baseline]} on the "
        f"tuning instances.{_yardstick_note(baseline)} "
        "The estimated score is the tuner's: in a race it also draws on other trials and, for "
        f"finalists, on a model. The measured score is the {mean} over the paired runs, "
        f"which are those that {YARDSTICKS[baseline]} made too, with the same instance and seed."
        f"{_scale_note(tuned, measure)}"
    )
    return Table(
        f"trials-{name}",
        f"Trials of {name}",
        caption,
        columns,
        folded=True,
        most_rows=30,
        labels=_labels(tuned, measure),
    )


def _taguchi(name: str, tuned: Tuned, measure: Measure) -> list[Block]:
    effects = tuned.effects
    columns = [
        Column("factor", [effect.factor for effect in effects], "text"),
        Column("level", [effect.level for effect in effects], "text"),
        Column("S/N (dB)", [e.signal_to_noise for e in effects], bold=[e.chosen for e in effects]),
        Column(f"mean {tuned.scale.upper()}", [effect.mean for effect in effects]),
    ]
    caption = "The mean signal-to-noise ratio at each level of each factor. Higher is better."
    caption += _scale_note(tuned, measure)
    draw = partial(_draw_effects, effects=effects)
    return [
        Chart(
            f"signal-to-noise-{name}",
            "Signal-to-noise ratios",
            f"{caption} The chosen level is ringed.",
            draw,
        ),
        Table(
            f"effects-{name}",
            f"Main effects for {name}",
            f"{caption} The chosen level is bold.",
            columns,
            keys=2,
            folded=True,
            labels=_labels(tuned, measure),
        ),
    ]


def _draw_gain(figure: Figure, gain: Gain, scale: str) -> None:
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


def _draw_progress(figure: Figure, tuned: Tuned, yardstick: str) -> None:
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


def _draw_importances(figure: Figure, importances: dict[str, float]) -> None:
    names = sorted(importances, key=lambda name: -importances[name])[:_MOST_IMPORTANCES]
    axes = name_rows(figure, names)
    bars = axes.barh(
        range(len(names)), [100 * importances[n] for n in names], 0.65, color=COLOURS[0]
    )
    axes.bar_label(bars, fmt="%.0f%%", padding=3)
    axes.margins(x=0.08)
    axes.set_xlabel("importance (%)")


def _draw_effects(figure: Figure, effects: list[Effect]) -> None:
    factors = list(dict.fromkeys(effect.factor for effect in effects))
    rows = -(-len(factors) // 4)
    across = -(-len(factors) // rows)
    figure.set_size_inches(WIDTH, 2.4 * rows)
    panels = figure.subplots(rows, across, sharey=True, squeeze=False)
    for axes, factor in zip(panels.flat, factors, strict=False):
        levels = [effect for effect in effects if effect.factor == factor]
        ratios = [effect.signal_to_noise for effect in levels]
        axes.plot(ratios, "o-", color=COLOURS[0])
        chosen = [at for at, effect in enumerate(levels) if effect.chosen]
        axes.plot(
            chosen, [ratios[at] for at in chosen], "o", ms=11, mfc="none", mec=COLOURS[1], mew=1.5
        )
        mark_levels(axes, [effect.level for effect in levels], room=84 // across)
        axes.set_title(label(factor, 84 // across), loc="center")
        axes.margins(y=0.12)
        axes.grid(axis="y")
    for axes in panels.flat[len(factors) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("mean S/N ratio (dB)")
