"""What a tuning chose, and whether that beat its baseline on the test instances."""

from typing import NamedTuple

import numpy as np
import yaml

from pipeline.report.measure_words import amount
from pipeline.report.results import Results
from pipeline.report.sharing import size_of, tuned_on_test_times
from pipeline.report.statistics.data_sets import DataSets
from pipeline.report.statistics.means import paired_t
from pipeline.report.statistics.pairs import Pair
from pipeline.report.statistics.ties import sweep
from pipeline.report.wording import points, spelled
from pipeline.store.manifest import TuningEntry, VariantEntry
from solvers.engine.shop import Floats
from tuning.protocol import YARDSTICKS, Change, Tuned

#: So many tunings are told in full, since a grid can have thousands.
MOST_TUNINGS = 8
#: And so many classes of each.
MOST_CLASSES = 12


class Gain(NamedTuple):
    """RPDs or RDIs on the test instances that a tuned variant and its untuned twin finished."""

    tuned: Floats
    baseline: Floats
    mean: float  # by which the tuned variant is lower, over the data sets
    margin: float  # half of the paired t interval; NaN without spread
    data_sets: DataSets


def tunings(results: Results) -> list[tuple[VariantEntry, TuningEntry]]:
    """The tuned variants, the best first."""
    place = {name: index for index, name in enumerate(results.names)}
    variants = sorted(results.manifest.variants, key=lambda each: place.get(each.name, len(place)))
    return [(variant, variant.tuning) for variant in variants if variant.tuning]


def settings_title(tuned: Tuned) -> str:
    return "Tuned settings" if tuned.finished else "Best settings so far"


def score_unit(tuned: Tuned) -> str:
    return "RDI points" if tuned.scale == "rdi" else "percent"


def settings_yaml(tuned: Tuned) -> str:
    """`params:` to paste into a study file, with each tuned one's importance as a comment."""
    params = tuned.params
    remarks = {}
    for key, share in sorted(tuned.importances.items(), key=lambda item: -item[1]):
        for name in key.split(","):  # parameters that move together share one importance
            remarks[name] = f"importance {share:.0%}{' together' if ',' in key else ''}"
    remarks |= {name: "" for name in tuned.tuned_names if name not in remarks}
    remarks |= {name: "not tuned" for name in params if name not in remarks}
    lines = {n: f"  {_scalar(n)}: {_scalar(params[n])}" for n in remarks if n in params}
    width = min(40, max(map(len, lines.values()), default=0))
    body = [f"{line:<{width}}  # {remarks[n]}" if remarks[n] else line for n, line in lines.items()]
    return "\n".join(["params:", *body]) if body else "params: {}"


def _scalar(value: object) -> str:
    """Text is quoted unless it is one word: YAML 1.1 and 1.2 disagree on what else is a number."""
    style = '"' if isinstance(value, str) and not value.isidentifier() else None
    listing = yaml.safe_dump([value], default_flow_style=True, default_style=style, width=10**9)
    return listing.strip()[1:-1]


def change_in_words(change: Change) -> str:
    """Such as `rho from 0.01 to 0.2`."""
    return ", ".join(
        f"{name} from {spelled(change.before[name])} to {spelled(value)}"
        if name in change.before
        else f"{name} = {spelled(value)}"
        for name, value in change.after.items()
    )


def gain_over_baseline(results: Results, variant: VariantEntry, tuning: TuningEntry) -> Gain | None:
    """On the instances of the main comparison if both are in it, so that the ARPDs agree."""
    if tuning.baseline == "none":
        return None
    names = [each.name for each in results.manifest.variants]
    both = [variant.name, tuning.default_variant]
    relative = results.everything.relative[:, [names.index(name) for name in both]]
    if set(both) <= set(results.names):
        rows, data_sets = results.rows, results.data_sets
    else:
        rows = np.flatnonzero(~np.isnan(relative).any(axis=1))
        data_sets = DataSets(results.manifest.instances[row].unit for row in rows.tolist())
    if not len(rows):
        return None
    sample = data_sets.means(relative[rows])
    test = paired_t(sweep(sample[:, 1] - sample[:, 0]))
    return Gain(
        relative[rows, 0], relative[rows, 1], float(test.mean[0]), float(test.margin[0]), data_sets
    )


def tuning_verdict(results: Results) -> list[str]:
    """For the head of the page: how the best tuned variant did against its baseline."""
    compared = [each for each in tunings(results) if each[0].name in results.names]
    return [against_baseline(results, *each) for each in compared[:1]]


def against_baseline(results: Results, variant: VariantEntry, tuning: TuningEntry) -> str:
    name, twin, baseline = variant.name, tuning.default_variant, YARDSTICKS[tuning.baseline]
    if variant.params is None:
        why = f"was stopped: {variant.stopped}" if variant.stopped else "has not finished"
        so = "" if tuning.baseline == "none" else f" It cannot be compared with {baseline}."
        return f"The tuning of {name} {why}.{so}"
    if tuning.baseline == "none":
        return (
            f"{name} has no baseline, so what tuning gained is not measured. To have one, give "
            "its tuned parameters defaults under `params`, or a configuration under `start`."
        )
    untouched = next(each.params for each in results.manifest.variants if each.name == twin)
    if all(each == untouched for each in [variant.params, *variant.class_params.values()]):
        return f"Tuning found nothing better than {baseline}: {name} has the settings of {twin}."
    gain = gain_over_baseline(results, variant, tuning)
    if gain is None:
        return f"No test instance has results of both {name} and {twin}, which has {baseline}."
    tuned, untuned = (amount(results.measure, each.mean()) for each in (gain.tuned, gain.baseline))
    figures = (
        f"{name} has an {results.measure.mean_name} of {tuned} against {untuned} for {twin} on "
        f"{size_of(gain.data_sets, 'test instance')}"
    )
    if np.isnan(gain.margin):
        why = "The difference is the same on each, so there is no interval."
        if gain.data_sets.count == 1:
            why = f"One {gain.data_sets.noun} gives no interval."
        elif gain.mean == 0:
            why = "They tie on each."
        # Two variants with one run each have an RDI of 0 or 100, which only ranks can judge.
        pair = _pair(results, name, twin)
        won = pair and pair.winner is not None and results.names[pair.winner] == name
        outcome = f"beat {baseline} in the rank test" if won else f"is not shown to beat {baseline}"
        return f"Tuning {outcome}: {figures}. {why}{_flattery(results, tuning)}"
    low, high = gain.mean - gain.margin, gain.mean + gain.margin
    if gain.mean > 0:
        outcome = f"beat {baseline}" if low > 0 else f"did not beat {baseline} significantly"
    else:
        outcome = f"did not beat {baseline}{', it did worse' if high < 0 else ''}"
    size = abs(gain.mean)
    weights = "" if gain.data_sets.even else " with each data set weighed the same"
    change = (
        f"a {'loss' if gain.mean < 0 else 'gain'} of {points(size)} points{weights} "
        f"(95% t interval {points(size - gain.margin)} to {points(size + gain.margin)})"
    )
    caveat = _flattery(results, tuning)
    # A planned comparison of means can part from the verdict's corrected rank tests.
    if pair := _pair(results, name, twin):
        differs = low > 0 or high < 0
        if differs and pair.winner is None:
            caveat += " The verdict's rank tests do not confirm this t interval."
        elif not differs and pair.winner is not None:
            caveat += f" The verdict's rank tests do favour {results.names[pair.winner]}."
    return f"Tuning {outcome}: {figures}, {change}.{caveat}"


def _flattery(results: Results, tuning: TuningEntry) -> str:
    if tuning.overlap:
        return " Some test instances were used in tuning, which flatters it."
    if tuned_on_test_times(results.manifest, tuning):
        return " The times of some test instances were used in tuning, which flatters it."
    return ""


def _pair(results: Results, *both: str) -> Pair | None:
    names, pairs = results.names, results.decision.pairs
    return next((p for p in pairs if {names[p.first], names[p.second]} == set(both)), None)
