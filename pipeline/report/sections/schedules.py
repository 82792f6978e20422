"""Gantt charts of the best schedules on a few of the instances."""

from functools import partial

import numpy as np

from pipeline.report.blocks import Chart, Section
from pipeline.report.results import Results
from pipeline.store.manifest import InstanceEntry
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store
from pipeline.workers.outcomes import schedule_of
from solvers.describing import MOST_OPERATIONS_DRAWN
from solvers.drawing.gantt import draw_gantt
from solvers.errors import InputError

_FEWEST_OPERATIONS = 20

_BEST = """
SELECT run_id, variant, instance FROM runs
WHERE phase = 'compare' AND status = 'ok' AND checked AND list_contains(?, instance_digest)
QUALIFY row_number() OVER (
    PARTITION BY instance_digest ORDER BY value, list_position(?, variant), seed) = 1
ORDER BY list_position(?, instance_digest)
"""


def schedule_section(snapshot: Snapshot, store: Store, results: Results) -> Section:
    section = Section("schedules", "Schedules")
    digests = [instance.digest for instance in _examples(results)]
    if not digests:
        return section
    best = snapshot.query(_BEST, [digests, results.names, digests]).to_pylist()
    for run_id, variant, name in map(dict.values, best):  # the names are those of the report
        try:
            planned, outcome = store.find_run(run_id)
            if outcome.makespan is None:  # a user's problem that gives no schedule
                continue
            instance = store.instance(planned.instance_digest)
            schedule = schedule_of(instance, outcome)
            assert schedule
        except InputError as error:
            section.blocks.append(f"The schedule of run {run_id[:12]} cannot be drawn: {error}")
            continue
        caption = (
            f"The study's best schedule on this instance, by {variant} with seed "
            f"{planned.seed}. To draw it, or any other run:"
        )
        command = f"shoplab show {run_id[:12]} --gantt chart.pdf"
        draw = partial(draw_gantt, instance=instance, schedule=schedule)
        title = f"{name}: {results.measure.words} {outcome.value}"
        section.blocks.append(Chart(f"gantt-{name}", title, caption, draw, command=command))
    return section


def _examples(results: Results) -> list[InstanceEntry]:
    """Of each problem's instances with a result, a small one that reads well and the largest."""
    by_problem: dict[str, list[InstanceEntry]] = {}
    for row in np.flatnonzero(~np.isnan(results.everything.runs).all(axis=1)).tolist():
        instance = results.manifest.instances[row]
        if _size(instance) <= MOST_OPERATIONS_DRAWN:
            by_problem.setdefault(instance.problem, []).append(instance)
    chosen = []
    for instances in by_problem.values():
        largest = max(instances, key=_size)
        worthwhile = (each for each in instances if _size(each) >= _FEWEST_OPERATIONS)
        small = min(worthwhile, key=_size, default=largest)
        chosen += [small] if small is largest else [small, largest]
    return chosen


def _size(instance: InstanceEntry) -> int:
    return instance.operations or instance.jobs * instance.machines
