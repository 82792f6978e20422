"""Adds to each table and chart what it rests on, since it goes into a paper without the page."""

from collections.abc import Iterable
from dataclasses import replace

from pipeline.report.blocks import Block, Chart, Table
from pipeline.report.measure_words import labelled
from pipeline.report.quoted import origin_note
from pipeline.report.results import Results
from pipeline.report.sharing import size_of
from pipeline.report.verdict import reference_note, reference_of


def captioned(blocks: Iterable[Block], results: Results) -> list[Block]:
    """For blocks that show these results."""
    data_sets, reference = results.data_sets, reference_note(results)
    size = f"The comparison has {size_of(data_sets)}."
    facts = {
        "measured against": reference_of(results),
        "instances compared": str(len(results.rows)),
    }

    def complete(block: Block) -> Block:
        if not isinstance(block, Table):
            return block
        shown = {*results.names, *(column.header for column in block.columns)}
        quoted = origin_note([each for each in results.manifest.quoted if each.label in shown])
        caption = block.caption
        if data_sets.shared:
            caption += f" {size} Tests and intervals weigh those equally."
        if not block.of_the_comparison:
            return replace(block, caption=caption)
        note = " ".join(each for each in (size, reference, quoted) if each not in caption)
        labels = block.labels | facts | ({"quoted": quoted} if quoted else {})
        return replace(block, caption=caption, note=note, labels=labels)

    return [labelled(complete(block), results.measure) for block in blocks]


def warned(blocks: Iterable[Block], warning: str) -> list[Block]:
    return [
        replace(each, warning=" ".join(filter(None, [warning, each.warning])))
        if isinstance(each, Table | Chart)
        else each
        for each in blocks
    ]
