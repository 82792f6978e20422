"""Each tuning: its result, its progress, what mattered, and the test against the baseline."""

from functools import partial
from typing import Any

import numpy as np

from pipeline.durations import format_duration
from pipeline.report.blocks import Block, Chart, Column, Heading, Listing, Section, Table
from pipeline.report.results import Results
from pipeline.report.sections.ablation import ablation_blocks
from pipeline.report.sections.tuning_charts import (
    MOST_IMPORTANCES,
    draw_effects,
    draw_gain,
    draw_importances,
    draw_progress,
)
from pipeline.report.tuned import (
    MOST_CLASSES,
    MOST_TUNINGS,
    against_baseline,
    gain_over_baseline,
    settings_title,
    settings_yaml,
    tunings,
)
from pipeline.report.wording import counted, spelled
from pipeline.store.manifest import TuningEntry, VariantEntry
from pipeline.store.measure import Measure
from pipeline.store.snapshot import Snapshot
from pipeline.store.trials import Measured, measured_scores
from tuning.protocol import YARDSTICKS, Baseline, Tuned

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
        # The charts of all but the best variant are folded, and those of classes.
        folded = variant is not tuned[0][0]
        section.blocks.extend(_gain_chart(results, variant, tuning, folded))
        section.blocks.extend(_classes(variant, tuning))
        for name, entry in list(variant.tunings.items())[:MOST_CLASSES]:
            section.blocks.extend([Heading(name)] * bool(tuning.classes))
            if entry.tuned:
                measure, inner = results.measure, folded or bool(tuning.classes)
                section.blocks.extend(_details(name, entry, entry.tuned, measure, inner))
                if entry.tuned.trials:
                    section.blocks.append(
                        _trials(name, entry.baseline, entry.tuned, measured, measure)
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
        Column("tuning runs", [_runs(t) for _, t, _ in found], "whole"),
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


def _runs(tuning: TuningEntry) -> int:
    return sum(each.tuned.runs for each in [tuning, *tuning.classes.values()] if each.tuned)


def _gain_chart(
    results: Results, variant: VariantEntry, tuning: TuningEntry, folded: bool
) -> list[Block]:
    scale, yardstick = results.measure.name, YARDSTICKS[tuning.baseline]
    if not (gain := gain_over_baseline(results, variant, tuning)) or len(gain.tuned) < 2:
        return []
    caption = (
        f"The {scale} of {yardstick} minus the tuned one, on each test instance: above 0, "
        "tuning won."
    )
    draw = partial(draw_gain, gain=gain, scale=scale)
    return [Chart(f"gain-{variant.name}", f"Gain over {yardstick}", caption, draw, folded)]


def _classes(variant: VariantEntry, tuning: TuningEntry) -> list[Block]:
    won = {key[1:-1]: each.tuned for key, each in tuning.classes.items() if each.tuned}
    if not won or variant.params is None:
        return []
    names = next(iter(won.values())).tuned_names
    columns = [
        Column("class", list(won), "text"),
        *(_parameter(name, [each.params.get(name) for each in won.values()]) for name in names),
    ]
    caption = "Each class had a tuning of its own, and its test instances got these settings."
    return [
        Table(
            f"classes-{variant.name}",
            f"Settings of {variant.name}",
            caption,
            columns,
            of_the_comparison=False,
        )
    ]


def _details(
    name: str, tuning: TuningEntry, tuned: Tuned, measure: Measure, folded: bool
) -> list[Block]:
    yardstick = YARDSTICKS[tuning.baseline]
    blocks: list[Block] = [
        " ".join([_effort(tuning, tuned), *tuned.notes]),
        Listing(settings_title(tuned), settings_yaml(tuned)),
        *filter(None, [tuning.in_words]),
        *ablation_blocks(name, tuning),
    ]
    if tuned.progress:
        caption = (
            f"The leader's {measure.words} against that of {yardstick} on the tuning instances, "
            "as estimated at the time. The leader was picked for its results there, so only the "
            f"test instances give a fair figure.{_scale_note(tuned, measure)}"
            f"{_yardstick_note(tuning.baseline)}"
        )
        draw = partial(draw_progress, tuned=tuned, yardstick=_SHORT_NAMES[tuning.baseline])
        blocks.append(Chart(f"progress-{name}", "Progress of the tuning", caption, draw, folded))
    if tuned.importances:
        caption = "Each parameter's estimated share in what set the good trials apart."
        if len(tuned.importances) > MOST_IMPORTANCES:
            caption += f" These are the largest {MOST_IMPORTANCES}."
        draw = partial(draw_importances, importances=tuned.importances)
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
    elif tuning.work:
        runs = f"{counted(tuned.runs, 'run')}, with the work of {tuned.work or 0:,.10g} whole ones"
    sampler = f", with the sampler {tuning.sampler}," if tuning.sampler else ""
    best = "" if tuned.best_trial is None else f" Trial {tuned.best_trial} "
    return (
        f"Method {tuning.method}{sampler} tried {counted(len(tuned.trials), 'configuration')} in "
        f"{runs}, on {counted(len(tuning.instances), 'tuning instance')}."
        f"{best and best + ('won.' if tuned.finished else 'leads.')}"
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
    trials = tuned.ranking()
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
    if any(shortened := [trial.short_runs for trial in trials]):
        columns.append(Column("shortened runs", shortened, "whole"))
    columns += [_parameter(n, [trial.params.get(n) for trial in trials]) for n in tuned.tuned_names]
    unit, mean = (
        ("RDI points", "mean") if tuned.scale == "rdi" else ("percentages", "geometric mean")
    )
    caption = (
        f"Scores are {unit} above or below the {measure.words} of {YARDSTICKS[baseline]} on the "
        f"tuning instances.{_yardstick_note(baseline)} "
        "The winner comes first, then the finalists that beat trial 0, and then all others by "
        "score. The estimated score is the tuner's: in a race it also draws on other trials and, "
        f"for finalists, on a model. The measured score is the {mean} over the paired runs, "
        f"which are those that {YARDSTICKS[baseline]} made too, with the same instance and seed."
        f"{' Neither counts shortened runs.' * any(shortened)}{_scale_note(tuned, measure)}"
    )
    return Table(
        f"trials-{name}",
        f"Trials of {name}",
        caption,
        columns,
        folded=True,
        of_the_comparison=False,
        most_rows=30,
        labels=_labels(tuned, measure),
    )


def _parameter(name: str, values: list[Any]) -> Column:
    """None stands for a parameter that was left out."""
    if all(value is None or type(value) in (int, float) for value in values):
        return Column(name, [np.nan if v is None else v for v in values], "general")
    return Column(name, ["" if v is None else spelled(v) for v in values], "text")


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
    draw = partial(draw_effects, effects=effects)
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
            of_the_comparison=False,
            labels=_labels(tuned, measure),
        ),
    ]
