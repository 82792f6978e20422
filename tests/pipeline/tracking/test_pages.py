"""What `shoplab ui` adds to MLflow's pages, in Chromium: views, charts, notices and the report."""

import re
import shlex
import shutil
import subprocess

import pytest
from mlflow import MlflowClient
from playwright.sync_api import expect

import shoplab
from tests.command import SHOPLAB
from tests.pipeline.store.made_up import row, write
from tests.pipeline.tracking.sample import cell, experiment_id, tuned_study

pytestmark = pytest.mark.slow

FLAKY = """
import time
from pathlib import Path

def search(shop, run, params):
    while not Path(params.gate).exists():
        time.sleep(0.05)
    if shop.times.shape[1] == 10:
        raise ValueError("<b>ten</b> machines are too many")
    run.evaluate(run.permutation(shop.jobs))
"""
WATCHED = """
name: watched
instances: [ta001, ta002, ta011]
budget: {evaluations: 600}
seeds: {count: 2, per_instance: true}
checkpoints: [0.5]
variants:
  flaky: {solver: "flaky.py:search", params: {gate: "%s"}}
  neh: {solver: neh}
  paper: {results: paper.csv}
"""


@pytest.fixture(scope="module")
def tuned(ui):
    """The link of a study with trials and a report."""
    tuned_study(ui.store, "tuned")
    shoplab.report("tuned", store=ui.store.path)
    return ui.next_link("tuned")


def column(page, kind, name):
    return page.locator(f".ag-row [col-id='{kind}.`{name}`']")


def choose(page, view):
    page.get_by_role("button", name=re.compile("^(Views|Results|Variants|Trials)$")).click()
    page.get_by_role("menu").get_by_text(view, exact=True).click()


def open_from_list(ui, page, name):
    page.goto(f"{ui.root}/#/experiments")
    page.get_by_role("link", name=name, exact=True).click()


def test_a_study_opens_on_its_comparison(ui, page, tuned):
    open_from_list(ui, page, "tuned")
    expect(page.get_by_text("3 matching runs")).to_be_visible()
    for order in "false", "true":
        page.locator(".ag-header-cell[col-id='metrics.`rpd`']").get_by_text("rpd").click()
        page.wait_for_url(re.compile(f"orderByKey=metrics.*orderByAsc={order}"))
    expect(cell(page, "makespan")).to_have_text("103")  # two runs of the tuning have an RPD of 0
    expect(cell(page, "rpd")).to_have_text("3")


def test_back_keeps_a_views_columns(ui, page, tuned):
    open_from_list(ui, page, "tuned")
    views = {
        "Variants": ("b", {"metrics.`arpd`": "8"}),
        "Trials": (
            "a trial 1",
            {"metrics.`rank`": "2", "metrics.`estimated_score`": "5.5", "params.`removed`": "3"},
        ),
    }

    def check(view):
        for name, text in views[view][1].items():
            shown = page.locator(f".ag-row[row-index='1'] [col-id='{name}']")
            expect(shown).to_have_text(text)
            expect(shown).to_be_in_viewport()

    for view, (second, _) in views.items():
        choose(page, view)
        check(view)
        page.get_by_role("link", name=second, exact=True).click()
        expect(page.get_by_role("tab", name="Artifacts")).to_be_visible()
        page.go_back()
        check(view)
    page.go_back()
    check("Variants")


def test_the_charts_are_ready(page, tuned):
    page.goto(tuned)
    page.get_by_role("link", name="Chart of variants").click()
    expect(page.locator(".barlayer").first.locator("text")).to_have_text(["8.00", "3.00"])
    page.get_by_role("link", name="Chart of trials").click()
    axes = page.locator(".parcoords .dimension .label")
    expect(axes).to_have_text(["removed", "solver.seed", "estimated_score", "rank"])


def test_the_reports_links_work_among_the_artifacts(page, tuned):
    page.goto(tuned.replace("=results", "=variants"))
    page.get_by_role("link", name="a", exact=True).click()
    page.get_by_role("tab", name="Artifacts").click()
    for name in "report", "index.html":
        page.get_by_text(name, exact=True).click()
    report = page.frame_locator("iframe[src$='report/index.html']")
    with page.expect_download() as download:
        report.get_by_role("link", name="CSV").first.click()
    assert download.value.path().read_text().startswith('"variant","ARPD"')
    last = report.locator("nav a").last
    last.click()
    expect(report.locator(last.get_attribute("href"))).to_be_in_viewport()


def test_on_another_server_the_report_names_its_files(ui, page, tuned):
    """There MLflow shows it from memory, as it does here among the artifacts of a user's run."""
    client = MlflowClient(ui.root)
    run = client.create_run("0").info.run_id
    client.log_artifact(run, str(ui.store.study("tuned").report_folder / "index.html"))
    page.goto(f"{ui.root}/#/experiments/0/runs/{run}/artifacts")
    page.get_by_text("index.html", exact=True).click()
    report = page.frame_locator("iframe[src^='blob:']")
    expect(report.get_by_text("tables/arpd.csv")).to_be_visible()
    last = report.locator("nav a").last
    last.click()
    expect(report.locator(last.get_attribute("href"))).to_be_in_viewport()


def test_a_deleted_experiment_has_two_ways_back(ui, page):
    write(ui.store, [row(7, "deleted")], study="deleted")
    link, client = ui.next_link("deleted"), MlflowClient(ui.root)
    number, notice = experiment_id(client, "deleted"), page.locator("#shoplab-empty")

    def by_command():
        subprocess.run(shlex.split(notice.locator("pre").inner_text()), check=True)

    for restore in notice.get_by_role("button", name="Restore it now").click, by_command:
        client.delete_experiment(number)
        page.goto("about:blank")
        page.goto(link)
        expect(notice).to_contain_text("was deleted in MLflow")
        expect(page.get_by_text("All runs are filtered")).to_be_hidden()
        restore()
        expect(cell(page, "makespan")).to_have_text("107")


def test_a_study_that_stopped_before_any_run_says_so_and_can_be_removed(ui, page):
    study = write(ui.store, study="stopped", state="interrupted", description="No Ray today")
    page.goto(link := ui.next_link("stopped"))
    expect(page.get_by_text("No run has finished yet. The study stopped early")).to_be_visible()
    expect(page.get_by_text("No Ray today")).to_be_visible()
    shutil.rmtree(study.folder)
    page.goto("about:blank")
    page.goto(f"{ui.root}/#/experiments")
    expect(page.get_by_role("link", name="s", exact=True)).to_be_visible()
    expect(page.get_by_role("link", name="stopped")).to_be_hidden()
    page.goto(link)
    expect(page.get_by_text("no longer in the store")).to_be_visible()


def test_a_study_with_failing_runs_is_watched_on_ray(ui, page, data, tmp_path):
    gate = tmp_path / "gate"
    (tmp_path / "flaky.py").write_text(FLAKY)
    (tmp_path / "paper.csv").write_text("instance,paper\nta001,1278\nta002,1359\nta011,1582\n")
    (tmp_path / "study.yaml").write_text(WATCHED % gate)
    command = [SHOPLAB, "run", "study.yaml", "--workers", "1", "--store", ui.store.path]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as driver:
        try:
            page.goto(ui.next_link("watched"))
            expect(page.get_by_text(re.compile(r"Running: \d of 12 runs"))).to_be_visible()
        finally:
            gate.touch()
        said = driver.communicate()[1]
    assert driver.returncode == 1 and "Traceback" not in said
    expect(page.get_by_text("Finished: 12 of 12 runs")).to_be_visible()
    page.get_by_role("link", name="2 failed").click()
    cause = re.compile("^ValueError: <b>ten</b> machines are too many")
    expect(column(page, "tags", "error")).to_have_text([cause] * 2)
    runs = shoplab.load_runs("watched", store=ui.store.path)
    seeds = runs.seed[runs.status != "ok"].astype(str)
    assert sorted(column(page, "params", "seed").all_inner_texts()) == sorted(seeds)

    page.goto(page.url.partition("?")[0] + "?viewStateShareKey=variants")
    expect(page.locator(".ag-row[row-index='0'] a")).to_have_text("paper (quoted)")
    expect(cell(page, "arpd")).to_have_text("0")
    neh = (100 * 8 / 1278 + 100 * 6 / 1359) / 2  # on the two instances that all have finished
    assert float(cell(page, "arpd", 1).inner_text()) == pytest.approx(neh)
    expect(cell(page, "failed", 2)).to_have_text("2")
