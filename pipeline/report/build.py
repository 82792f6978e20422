"""Writes a study's report: one page, with its tables as CSV and LaTeX and its figures as PDF."""

from dataclasses import replace
from pathlib import Path

from pipeline.report.blocks import Page, Section
from pipeline.report.captions import captioned, warned
from pipeline.report.factors import Factors
from pipeline.report.folder import PAGE, replacing
from pipeline.report.freshness import basis_of
from pipeline.report.joining import Subject, subject_of
from pipeline.report.notices import budget_of, read_notices
from pipeline.report.page import write_page
from pipeline.report.results import Results, read_results
from pipeline.report.sections.arpd import arpd_section
from pipeline.report.sections.checkpoints import checkpoint_section
from pipeline.report.sections.convergence import convergence_section
from pipeline.report.sections.grids import grid_section
from pipeline.report.sections.interactions import interaction_section
from pipeline.report.sections.published import published_section
from pipeline.report.sections.record import record_section, run_section
from pipeline.report.sections.schedules import schedule_section
from pipeline.report.sections.sensitivity import sensitivity_section
from pipeline.report.sections.significance import significance_section
from pipeline.report.sections.tuning import tuning_section
from pipeline.report.sections.variance import variance_section
from pipeline.report.settings import ReportSettings
from pipeline.report.sharing import size_of
from pipeline.report.statistics.data_sets import DataSets
from pipeline.report.tuned import tuning_verdict
from pipeline.report.verdict import verdict
from pipeline.report.wording import counted
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store, StoredStudy


def write_report(study: StoredStudy, store: Store, output: Path, *more: StoredStudy) -> Path:
    """Returns the path of the page. An earlier report in `output` is replaced, and nothing else."""
    manifest = study.manifest  # before the runs, so that a finished study has them all
    subject = subject_of([(study, manifest), *((each, each.manifest) for each in more)], store)
    page, basis = subject.read(
        lambda snapshot: (compose(snapshot, subject, store), basis_of(snapshot, manifest))
    )
    with replacing(output, "" if more else basis) as draft:
        write_page(draft, page)
    return output / PAGE


def compose(snapshot: Snapshot, subject: Subject, store: Store) -> Page:
    manifest = subject.manifest
    results = read_results(snapshot, manifest, subject.planned)
    notices = read_notices(snapshot, results, store)
    sections = [
        run_section(notices, results.measure, manifest.objective),
        *(_findings(snapshot, results) if results.names else []),
        _captioned(tuning_section(snapshot, results), results),
        schedule_section(snapshot, store, results),
        record_section(snapshot, subject),
    ]
    return Page(
        title=manifest.name,
        description=manifest.description,
        facts=_facts(results),
        verdict=[*notices.fairness.qualify(verdict(results)), *tuning_verdict(results)],
        warnings=[*notices.warnings, *subject.warnings],
        news=notices.news,
        sections=[
            replace(each, blocks=warned(each.blocks, notices.for_files))
            for each in sections
            if each.blocks
        ],
    )


def _findings(snapshot: Snapshot, results: Results) -> list[Section]:
    settings = ReportSettings.model_validate(results.manifest.report)
    factors, shown = Factors(results.instances, settings), results.in_order(settings.order)
    return [
        _captioned(arpd_section(shown, factors), results),
        _captioned(significance_section(results), results),
        _captioned(variance_section(results, factors), results),
        published_section(results, settings),
        checkpoint_section(snapshot, results, settings),
        _captioned(grid_section(results, settings), results.without_quoted()),
        _captioned(interaction_section(shown, factors), results),
        _captioned(sensitivity_section(shown, factors), results),
        _captioned(convergence_section(snapshot, shown), results.without_quoted()),
    ]


def _captioned(section: Section, results: Results) -> Section:
    return replace(section, blocks=captioned(section.blocks, results))


def _facts(results: Results) -> list[str]:
    manifest = results.manifest
    fewest, most = results.planned[results.planned > 0].min(), int(results.planned.max())
    facts = [
        counted(len(manifest.variants), "variant"),
        *([f"{len(manifest.quoted):,} quoted"] if manifest.quoted else []),
        size_of(DataSets(instance.unit for instance in manifest.instances)),
        f"{fewest:,} to " * int(fewest < most) + counted(most, "seed"),
        f"budget: {budget_of(manifest.budget)}",
    ]
    if len(problems := {instance.problem for instance in manifest.instances}) == 1:
        facts.append(f"problem: {problems.pop()}")  # which a name such as ta001 does not tell
    if not results.measure.is_usual:
        facts.append(f"objective: {results.measure.words}, by {results.measure.name}")
    return facts
