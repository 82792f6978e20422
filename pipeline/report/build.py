"""Writes a study's report: one page, with its tables as CSV and LaTeX and its figures as PDF."""

from dataclasses import replace
from pathlib import Path

from pipeline.report.blocks import Page, Section, Table
from pipeline.report.factors import Factors
from pipeline.report.folder import PAGE, replacing
from pipeline.report.freshness import basis_of
from pipeline.report.measure_words import labelled
from pipeline.report.notices import budget_of, read_notices
from pipeline.report.page import write_page
from pipeline.report.results import Results, read_results
from pipeline.report.sections.arpd import arpd_section
from pipeline.report.sections.convergence import convergence_section
from pipeline.report.sections.interactions import interaction_section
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
from pipeline.store.data_sets import with_data_sets
from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store, StoredStudy


def write_report(study: StoredStudy, store: Store, output: Path) -> Path:
    """Returns the path of the page. An earlier report in `output` is replaced, and nothing else."""
    manifest = study.manifest  # before the runs, so that a finished study has them all
    page, basis = study.read(
        lambda snapshot: (_compose(snapshot, manifest, store), basis_of(snapshot, manifest))
    )
    with replacing(output, basis) as draft:
        write_page(draft, page)
    return output / PAGE


def _compose(snapshot: Snapshot, manifest: Manifest, store: Store) -> Page:
    manifest = with_data_sets(manifest, store)
    results = read_results(snapshot, manifest)
    notices = read_notices(snapshot, results, store)
    settings = ReportSettings.model_validate(manifest.report)
    factors = Factors(results.instances)
    classes = factors.default_classes() if settings.classes is None else settings.classes
    findings = []
    if results.names:
        findings = [
            arpd_section(results, factors, classes),
            significance_section(results),
            variance_section(results, factors, classes),
            interaction_section(results, factors, settings.factors),
            sensitivity_section(results, factors, settings.sensitivity),
            convergence_section(snapshot, results),
        ]
    findings.append(tuning_section(snapshot, results))
    sections = [
        run_section(notices, results.measure, manifest.objective),
        *(_captioned(each, results) for each in findings),
        schedule_section(snapshot, store, results),
        record_section(snapshot, manifest),
    ]
    facts = [
        counted(len(manifest.variants), "variant"),
        size_of(DataSets(instance.unit for instance in manifest.instances)),
        counted(len(manifest.seeds), "seed"),
        f"budget: {budget_of(manifest.budget)}",
    ]
    if len(problems := {instance.problem for instance in manifest.instances}) == 1:
        facts.append(f"problem: {problems.pop()}")  # which a name such as ta001 does not tell
    if not results.measure.is_usual:
        facts.append(f"objective: {results.measure.words}, by {results.measure.name}")
    return Page(
        title=manifest.name,
        description=manifest.description,
        facts=facts,
        verdict=[*notices.fairness.qualify(verdict(results)), *tuning_verdict(results)],
        warnings=notices.warnings,
        news=notices.news,
        sections=[section for section in sections if section.blocks],
    )


def _captioned(section: Section, results: Results) -> Section:
    """A table goes into a paper without the page, so its caption must tell of shared times."""
    data_sets, blocks = results.data_sets, section.blocks
    if data_sets.shared:
        note = f" The comparison has {size_of(data_sets)}. Tests and intervals weigh those equally."
        blocks = [
            replace(each, caption=each.caption + note) if isinstance(each, Table) else each
            for each in blocks
        ]
    return replace(section, blocks=[labelled(each, results.measure) for each in blocks])
