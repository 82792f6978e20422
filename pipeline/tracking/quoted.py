"""A variant that is a table of published results, as a summary beside those that ran."""

from collections.abc import Iterator

import numpy as np

from pipeline.report.quoted import figures_by_instance, stands_beside
from pipeline.report.results import Results
from pipeline.store.manifest import QuotedEntry
from pipeline.tracking.charts import color_tag
from pipeline.tracking.records import MAX_TAG, RUN_NAME, Point, Record, summary_id


def quoted_records(study: str, results: Results) -> Iterator[Record]:
    manifest, measure = results.manifest, results.measure
    started = int(1000 * manifest.started_at)
    for place, quote in enumerate(manifest.quoted, len(manifest.variants)):
        origin = f"{quote.source}: " * bool(quote.source) + quote.in_words
        tags = {RUN_NAME: quote.label, "kind": "variant", "phase": "compare", "checked": "false"}
        tags |= {"objective": measure.objective, "scale": measure.scale}
        yield Record(
            run_id=summary_id(study, quote.label),
            status="FINISHED",
            start_time=started,
            end_time=started,
            params={"variant": quote.label},
            tags=tags | {"quoted": origin[:MAX_TAG]} | color_tag(place),
            metrics={
                name: [Point(float(value), started, 0)]
                for name, value in _figures(results, quote).items()
            },
        )


def _figures(results: Results, quote: QuotedEntry) -> dict[str, float]:
    """Its metrics. The mean is `arpd` only if the report ranks it, and else `quoted_arpd`."""
    mean = results.measure.mean_name.lower()
    if quote.label in results.names:
        average = results.average[results.names.index(quote.label)]
        return {mean: average, "instances": len(results.rows)}
    if quote.is_paired:
        part = results.only_with(quote)
        figures = part.cells.relative[:, part.names.index(quote.label)]
    elif stands_beside(results, quote, "rpds", best=False):
        figures = figures_by_instance(results, quote, np.zeros_like(results.rows))
    else:
        return {}
    covered = figures[~np.isnan(figures)]
    return {f"quoted_{mean}": covered.mean(), "instances": len(covered)} if len(covered) else {}
