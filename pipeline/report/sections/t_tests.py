"""Paired t-tests within each class of instances, and a count of the classes that each pair wins."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from pipeline.report.blocks import Block, Column, Table
from pipeline.report.factors import Factors
from pipeline.report.results import Results
from pipeline.report.statistics.means import paired_t
from pipeline.report.statistics.pairs import MOST_VARIANTS
from pipeline.report.statistics.ranks import ALPHA, holm
from pipeline.report.statistics.ties import sweep
from pipeline.report.wording import counted
from solvers.engine.shop import Floats

#: More variants are tested only against the first.
_ALL_PAIRS_UP_TO = 6
_MOST_ROWS_UNFOLDED = 31


def t_tests(results: Results, factors: Factors) -> list[Block]:
    classes = factors.classes
    names, data_sets, class_of = results.names, results.data_sets, factors.combine(classes)
    sample, codes = data_sets.means_by_class(results.cells.relative, class_of)
    sizes, instances, unit = np.bincount(codes), np.bincount(class_of), data_sets.noun
    tested = np.flatnonzero(sizes > 1)
    if not len(tested):
        return [f"Each class has one {unit}, so there are no t-tests by class."]
    pairs = [(0, other) for other in range(1, min(len(names), MOST_VARIANTS))]
    if len(names) <= _ALL_PAIRS_UP_TO:
        pairs = list(combinations(range(len(names)), 2))
    tests = [
        paired_t(sweep(sample[:, second] - sample[:, first]), codes) for first, second in pairs
    ]
    # Each has a row for a class and a column for a pair.
    count, lead, margin, t, p = (np.column_stack(each)[tested] for each in zip(*tests, strict=True))
    # The first variant was picked for its results, so the pairs that are not shown count too.
    family = len(tested) * results.decision.family
    made = ~np.isnan(p)
    corrected = np.full(p.shape, np.nan)
    corrected[made] = holm(p[made], family)

    sides = {"A": [names[first] for first, _ in pairs], "B": [names[second] for _, second in pairs]}
    keys = [
        Column(name, [levels[at] for at in tested for _ in pairs], "text")
        for name, levels in factors.describe(classes).items()
    ]
    keys += [Column(side, variants * len(tested), "text") for side, variants in sides.items()]
    significant = corrected.ravel() < ALPHA
    columns = [
        Column("instances", instances[tested].repeat(len(pairs)), "whole"),
        *([Column("data sets", count.ravel(), "whole")] if data_sets.shared else []),
        Column("lead of A", lead.ravel()),
        Column("95% from", (lead - margin).ravel()),
        Column("95% to", (lead + margin).ravel()),
        Column("t", t.ravel()),
        Column("p", p.ravel(), "p", significant if family == 1 else None),
    ]
    lead_is = f"B's {results.measure.mean_name} minus A's"
    if data_sets.shared:
        lead_is = f"the mean of B's {results.measure.name} minus A's on them"
    caption = f"Two-sided, on the {unit}s of a class. The lead is {lead_is}."
    if family > 1:
        columns.append(Column("Holm p", corrected.ravel(), "p", significant))
        caption += f" Holm's correction counts every pair in every class, {family:,} tests."
    caption += " Bold is significant at the 5% level."
    if not made.all():
        caption += f" A dash: the same difference on each {unit} allows no test."
    if alone := len(sizes) - len(tested):
        caption += f" Left out: {counted(alone, unit)} with no other in the class."
    title = "Paired t-tests by class" if len(sizes) > 1 else "Paired t-tests"
    folded = len(tested) > 1 and p.size > _MOST_ROWS_UNFOLDED
    table = Table("t-tests", title, caption, keys + columns, keys=len(keys), folded=folded)
    if len(tested) == 1:
        return [table]
    won = _classes_won(sides, lead, p, corrected, results.measure.mean_name)
    if len(sample) > data_sets.count:
        linked = " Classes that share data sets tend to agree, so they do not confirm each other."
        won = replace(won, caption=won.caption + linked)
    return [won, table]


def _classes_won(
    sides: dict[str, list[str]], lead: Floats, p: Floats, corrected: Floats, average: str
) -> Table:
    columns = [Column(side, variants, "text") for side, variants in sides.items()]
    for side, ahead in ("A", lead > 0), ("B", lead < 0):
        columns += [
            Column(f"{side} lower", ahead.sum(axis=0), "whole"),
            Column(f"{side}, p < 0.05", (ahead & (p < ALPHA)).sum(axis=0), "whole"),
            Column(f"{side}, Holm p < 0.05", (ahead & (corrected < ALPHA)).sum(axis=0), "whole"),
        ]
    caption = (
        f"In how many of {len(lead):,} classes a variant has the lower {average}, and in how "
        "many of those its paired t-test is significant at the 5% level: taken alone, and after "
        "Holm's correction. Taken alone, one test in twenty is significant by chance."
    )
    return Table("classes-won", "Classes won", caption, columns, keys=2)
