"""The comparison at shares of the budget, from the same runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.report.blocks import Block, Column, Heading, Section, Table
from pipeline.report.captions import captioned, warned
from pipeline.report.factors import Factors
from pipeline.report.results import Results, read_results
from pipeline.report.sections.arpd import class_tables, summary_table
from pipeline.report.sections.columns import variant_columns
from pipeline.report.sections.significance import significance_section
from pipeline.report.sections.variance import variance_section
from pipeline.report.settings import ReportSettings
from pipeline.report.verdict import verdict
from pipeline.report.wording import counted, listed
from pipeline.store.checkpoints import NO_RESULT, view_at
from pipeline.store.manifest import VariantEntry
from pipeline.store.shares import as_share
from pipeline.store.snapshot import Snapshot
from solvers.engine.checkpoints import SIXTIETHS
from solvers.errors import InputError

_DOUBTS = f"""
SELECT variant, count(*) FILTER (status = '{NO_RESULT}' AND exact) AS empty,
    count(*) FILTER (status = '{NO_RESULT}' AND NOT exact) AS unknown,
    count(*) FILTER (status = 'ok' AND NOT exact) AS thinned
FROM runs_at WHERE phase = 'compare' GROUP BY variant ORDER BY variant
"""
_SAID = {
    "empty": "{runs} of {variants} had no result yet.",
    "unknown": "{runs} of {variants} did not record where they stood.",
    "thinned": "{runs} of {variants} have only a thinned curve, so their values may be too high.",
}


def checkpoint_section(snapshot: Snapshot, results: Results, settings: ReportSettings) -> Section:
    section, manifest = Section("checkpoints", "Checkpoints"), results.manifest
    if not manifest.checkpoints:
        return section
    whole, found, doubts = results.without_quoted(), dict[int, Results](), dict[int, str]()
    for sixtieths in sorted({*manifest.checkpoints, SIXTIETHS}):
        try:
            view = view_at(snapshot, manifest, sixtieths)
        except InputError as error:  # one of several studies may have no budget
            return replace(section, blocks=[f"There are no checkpoints: {error}"])
        then = read_results(snapshot, whole.manifest, results.planned, view)
        unknown = np.full_like(then.everything.seconds, np.nan)
        found[sixtieths] = replace(then, everything=replace(then.everything, seconds=unknown))
        doubts[sixtieths] = _doubts(snapshot, found[sixtieths], whole)
    caveat = _caveat(whole.variants)
    about = (
        "A checkpoint is the best value that a run had found within that share of its budget. "
        "A local search that was under way may not count, though a shorter run would hand it in. "
        "The checker sees only the final schedule."
    )
    if results.measure.indexed:
        about += " At each, an RDI of 100 is the worst value at that moment."
    overview = _overview(whole.in_order(settings.order), found, f"{about} {caveat}")
    all_doubts = " ".join(f"At {as_share(at)}: {said}" for at, said in doubts.items() if said)
    section.blocks.append(f"{about} {caveat}")
    section.blocks.extend(warned(captioned([overview], whole), all_doubts))
    for sixtieths in manifest.checkpoints:
        then, share = found[sixtieths], as_share(sixtieths)
        when = "the whole budget" if sixtieths == SIXTIETHS else f"{share} of the budget"
        blocks = [
            replace(
                each,
                name=f"{each.name}-at-{share}",
                title=f"{each.title}, at {when}",
                caption=f"{each.caption} {caveat}",
                labels={"checkpoint": share},
            )
            if isinstance(each, Table)
            else each
            for each in (_findings(then, settings) if then.names else [])
        ]
        said = " ".join(filter(None, [*verdict(then), doubts[sixtieths]]))
        section.blocks.extend([Heading(f"At {when}"), said])
        section.blocks.extend(warned(captioned(blocks, then), doubts[sixtieths]))
    return section


def _caveat(variants: Sequence[VariantEntry]) -> str:
    planning = [each.name for each in variants if each.plans_ahead]
    unknown = [each.name for each in variants if each.plans_ahead is None]
    tuned = [each.name for each in variants if each.tuning or each.params_from]
    said = []
    if planning:
        verb = "plans its search from its" if len(planning) == 1 else "plan their search from the"
        said.append(
            f"{listed(planning)} {verb} whole budget, so a checkpoint is not a shorter run."
        )
    if unknown:
        said.append(
            f"shoplab cannot tell whether {listed(unknown)} would search alike with less budget."
        )
    if not said:
        said.append("No solver plans from its whole budget: each searched as a shorter run would.")
    if tuned:
        said.append(f"The settings of {listed(tuned)} were not tuned for each checkpoint.")
    return " ".join(said)


def _doubts(snapshot: Snapshot, then: Results, whole: Results) -> str:
    counts, said = snapshot.query(_DOUBTS).to_pylist(), []
    for kind, sentence in _SAID.items():
        if some := [each for each in counts if each[kind]]:
            runs = counted(sum(each[kind] for each in some), "run")
            said.append(sentence.format(runs=runs, variants=listed([c["variant"] for c in some])))
    left_out = [name for name in whole.names if name not in then.names]
    if then.names and (lost := len(np.setdiff1d(whole.rows, then.rows))):
        left_out.append(counted(lost, "instance"))
    return " ".join(said + [f"That leaves out {listed(left_out)}."] * bool(left_out))


def _overview(whole: Results, found: dict[int, Results], caption: str) -> Table:
    averages = [dict(zip(each.names, each.average, strict=True)) for each in found.values()]
    means = np.array([[each.get(name, np.nan) for name in whole.names] for each in averages])
    columns = [
        Column("share of the budget", [*map(as_share, found)], "text"),
        Column("instances", [len(each.rows) for each in found.values()], "whole"),
        *variant_columns(whole.names, means),
    ]
    title = f"{whole.measure.mean_name} at each checkpoint"
    return Table("checkpoints", title, caption, columns, keys=2)


def _findings(then: Results, settings: ReportSettings) -> list[Block]:
    """Tables alone, of which only the first by class and the rank tests are unfolded."""
    factors, shown = Factors(then.instances, settings), then.in_order(settings.order)
    columns = settings.columns and [each for each in settings.columns if each != "seconds"]
    by_class = class_tables(shown, factors, columns)
    tests = [each for each in significance_section(then).blocks if isinstance(each, Table | str)]
    more = [summary_table(shown, columns), *variance_section(then, factors).blocks]
    folded = [replace(each, folded=True) for each in more if isinstance(each, Table)]
    return [*by_class, *tests, *folded]
