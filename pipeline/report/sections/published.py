"""Quoted results: how each was read, and those that are no part of the main comparison."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.report.blocks import Block, Column, Heading, Kind, Section, Table
from pipeline.report.captions import captioned
from pipeline.report.factors import Factors
from pipeline.report.quoted import figures_by_instance, own_figures, stands_beside, why_untested
from pipeline.report.results import Results
from pipeline.report.sections.arpd import class_tables, summary_table
from pipeline.report.sections.columns import value_columns, variant_columns
from pipeline.report.sections.significance import significance_section
from pipeline.report.settings import ReportSettings
from pipeline.report.statistics.means import group_means
from pipeline.report.verdict import verdict
from pipeline.report.wording import counted
from pipeline.store.manifest import Holds, QuotedEntry


def published_section(results: Results, settings: ReportSettings) -> Section:
    blocks: list[Block] = []
    alike = defaultdict[tuple[Holds, bool, tuple[str, ...]], list[QuotedEntry]](list)
    for quote in results.manifest.quoted:
        if quote.is_paired:
            blocks += [Heading(quote.label), *_paired(results, quote, settings)]
        else:
            alike[quote.holds, quote.best, tuple(quote.by)].append(quote)
    own = results.without_quoted()
    for quotes in alike.values():
        for quote in quotes:
            blocks += [Heading(quote.label), f"{_how_read(quote)} {why_untested(quote)}"]
        blocks += _side_by_side(own, quotes, settings)
    return Section("published", "Published results", blocks)


def _how_read(quote: QuotedEntry) -> str:
    source = f" ({quote.source})" * bool(quote.source)
    converted = " The table's own references turned them into values." * quote.converted
    return f"These are the {quote.in_words}{source}.{converted}"


def _paired(results: Results, quote: QuotedEntry, settings: ReportSettings) -> list[Block]:
    if quote.label in results.names:
        return [f"{_how_read(quote)} They cover all compared instances, so every test has them."]
    part = results.only_with(quote)
    if not len(part.rows):
        return [f"{_how_read(quote)} They cover none of the compared instances."]
    factors = Factors(part.instances, settings)
    shown = part.in_order(settings.order)
    tables = [
        summary_table(shown, settings.columns),
        *class_tables(shown, factors, settings.columns)[:1],
        *(each for each in significance_section(part).blocks if isinstance(each, Table)),
    ]
    named = (
        replace(
            each, name=f"{each.name}-with-{quote.name}", title=f"{each.title}, with {quote.label}"
        )
        for each in tables
    )
    return [
        f"{_how_read(quote)} They cover {len(part.rows):,} of the {len(results.rows):,} compared "
        f"instances, and are tested on those alone. {' '.join(verdict(part))}",
        *captioned(named, part),
    ]


def _side_by_side(
    own: Results, quotes: Sequence[QuotedEntry], settings: ReportSettings
) -> list[Block]:
    """Of tables that have the same kind of figure, and the same kind of row."""
    first, measure = quotes[0], own.measure
    if not stands_beside(own, first, first.holds, first.best):
        return ["This study is compared by the RDI, so it has no RPDs to set beside them."]
    whole = np.zeros(len(own.rows), np.int64)
    theirs = np.column_stack([figures_by_instance(own, quote, whole) for quote in quotes])
    covered = ~np.isnan(theirs).all(axis=1)
    if not covered.any():
        return ["So far, no class or instance of the table has results of every variant."]
    part = replace(own, rows=own.rows[covered]).in_order(settings.order)
    factors = Factors(part.instances, settings.model_copy(update={"levels": {}}))
    codes = factors.combine(first.by) if first.by else np.arange(len(part.rows))
    described = factors.describe(first.by) or {"instance": [each.name for each in part.instances]}
    keys = [
        Column(name, [*levels, "" if at else "all"], "text")
        for at, (name, levels) in enumerate(described.items())
    ]
    keys += [Column("instances", [*np.bincount(codes), len(codes)], "whole")] * bool(first.by)
    figures = np.hstack([own_figures(part, first.holds, first.best), theirs[covered]])
    means = np.vstack([group_means(figures, codes), figures.mean(axis=0)])
    kind: Kind = "real" if first.holds == "rpds" else "tenths"
    names = [*part.names, *(quote.label for quote in quotes)]
    columns = value_columns(variant_columns(names, means, kind, mark=False), measure)
    what = "RPD" if first.holds == "rpds" else measure.words
    caption = f"The {'best' if first.best else 'mean'} {what} over the seeds"
    if first.by:
        caption += (
            ", averaged over the study's instances of each class. A published class may hold "
            "other instances"
        )
    if first.holds == "rpds":
        caption += ". The published RPDs have their own references, and a higher one flatters them"
    caption += f". No difference is tested. The rows stand for {counted(len(codes), 'instance')}."
    rows = "class" if first.by else "instance"
    title = f"{'Best ' * first.best}{what} by {rows}, beside published results"
    name = f"published-{'best-' * first.best}{first.holds}-by-{rows}"
    table = Table(
        name, title[0].upper() + title[1:], caption, keys + columns, len(keys), total=True
    )
    return captioned([table], part)
