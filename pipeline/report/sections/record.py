"""The runs that need attention, and all that is needed to repeat the study."""

import json
from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from pipeline.report.blocks import Block, Column, Kind, Listing, Section, Table
from pipeline.report.joining import Subject
from pipeline.report.measure_words import checking
from pipeline.report.notices import Notices, budget_of
from pipeline.report.sections.columns import value_columns
from pipeline.report.wording import listed, spelled
from pipeline.store.manifest import Manifest, ObjectiveEntry, VariantEntry
from pipeline.store.measure import Measure
from pipeline.store.snapshot import Snapshot
from solvers.engine.parameters import Value

_LONGEST_FILE = 200_000
_MACHINES = """
SELECT cpu_model, versions, count(DISTINCT host) AS hosts, count(*) AS runs,
    coalesce(sum(cpu_seconds), 0) AS seconds
FROM runs GROUP BY cpu_model, versions ORDER BY runs DESC, cpu_model, versions
"""


def run_section(notices: Notices, measure: Measure, objective: ObjectiveEntry) -> Section:
    section = Section("runs", "Runs to look at")
    if notices.failures:
        kinds: dict[str, Kind] = {
            "variant": "text",
            "phase": "text",
            "runs": "whole",
            "instance": "text",
            "run_id": "text",
            "error": "text",
        }
        caption = "One example for each variant. shoplab show RUN_ID prints its whole error."
        columns = _columns(notices.failures, kinds)
        section.blocks.append(Table("failures", "Failed runs", caption, columns, folded=True))
    if notices.records:
        kinds = {
            "instance": "text",
            "best_known": "whole",
            "value": "whole",
            "variant": "text",
            "run_id": "text",
            "source": "text",
        }
        caption = (
            "What was known before is the published value that shoplab ships, or the study's "
            "best_known if that is lower or the only one. "
            f"{checking(measure, objective)} shoplab show RUN_ID --json prints a schedule."
        )
        columns = [
            replace(each, header=measure.objective) if each.header == "value" else each
            for each in value_columns(_columns(notices.records, kinds), measure)
        ]
        title = f"New best-known {measure.words}{'s' if measure.is_usual else ' values'}"
        section.blocks.append(Table("new-best", title, caption, columns, folded=True))
    return section


def record_section(snapshot: Snapshot, subject: Subject) -> Section:
    machines, blocks = snapshot.query(_MACHINES).to_pylist(), list[Block]()
    for manifest in (member.manifest for member in subject.members):
        which = f" {manifest.name}" * (len(subject.members) > 1)
        seeds = listed(list(map(str, manifest.seeds)), 20)
        if manifest.seeds_per_instance:
            seeds += ", each added to a number that the instance's content decides"
        cut = "\n# The rest is cut." if manifest.text[_LONGEST_FILE:] else ""
        blocks += [
            f"The study{which} was last run from {_moment(manifest.started_at)} to "
            f"{_moment(manifest.updated_at)}. Its seeds: {seeds}.",
            Listing(f"Study file{which and ' of' + which}", manifest.text[:_LONGEST_FILE] + cut),
        ]
    blocks.append(_variants(subject))
    if machines:
        kinds: dict[str, Kind] = {
            "cpu_model": "text",
            "hosts": "whole",
            "runs": "whole",
            "seconds": "seconds",
        }
        caption = "All runs, tuning included, with a row for each CPU model and set of versions."
        blocks.append(Table("hardware", "Hardware", caption, _columns(machines, kinds)))
    return Section("repeat", "To repeat it", [*blocks, _versions(subject.manifest, machines)])


def _columns(rows: list[dict[str, Any]], kinds: dict[str, Kind]) -> list[Column]:
    headers = {
        "cpu_model": "CPU model",
        "seconds": "CPU seconds",
        "run_id": "run",
        "best_known": "known before",
        "source": "known from",
    }
    return [
        Column(headers.get(key, key), [row[key] for row in rows], kind)
        for key, kind in kinds.items()
    ]


def _variants(subject: Subject) -> Table:
    variants = subject.manifest.variants
    columns = [
        Column("variant", [each.name for each in variants], "text"),
        Column("solver", [each.solver for each in variants], "text"),
        Column("code", [each.code[:12] for each in variants], "text"),
        Column("budget", [budget_of(each.budget) for each in variants], "text"),
        Column("parameters", [*map(_settings, variants)], "text"),
    ]
    if (origins := subject.origins()) != {each.name: each.name for each in variants}:
        columns.append(Column("stored as", [origins[each.name] for each in variants], "text"))
    return Table("variants", "Variants", "The code is a hash of the solver's source.", columns)


def _settings(variant: VariantEntry) -> str:
    def listing(params: dict[str, Value]) -> str:
        return ", ".join(f"{key}={spelled(value)}" for key, value in params.items())

    if variant.params is None:
        return "not yet tuned"
    by_class = "; ".join(f"{key} {listing(each)}" for key, each in variant.class_params.items())
    source = f" (from the winner of {variant.params_from})" if variant.params_from else ""
    return (by_class or listing(variant.params)) + source


def _versions(manifest: Manifest, machines: list[dict[str, Any]]) -> Table:
    used: dict[str, set[str]] = defaultdict(set)
    for machine in machines:
        for package, version in json.loads(machine["versions"] or "{}").items():
            used[package].add(str(version))
    packages = list(dict.fromkeys([*manifest.versions, *used]))
    columns = [
        Column("software", packages, "text"),
        Column("driver", [manifest.versions.get(each, "") for each in packages], "text"),
        Column("runs", [", ".join(sorted(used[each])) for each in packages], "text"),
    ]
    return Table(
        "versions",
        "Versions",
        "Of the last driver, and of the workers that made the runs.",
        columns,
    )


def _moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d %H:%M UTC")
