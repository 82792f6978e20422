"""`shoplab ui`, and MLflow's pages on it in Chromium."""

import json
import re
import socket
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import psutil
import pytest
from mlflow import MlflowClient
from playwright.sync_api import expect

import shoplab
from solvers.errors import InputError
from tests.command import wait_until
from tests.pipeline.store.made_up import manifest, run_id, write
from tests.pipeline.tracking.sample import cell, made

MARKUP = "<img src=x onerror=window.ran=1>"


def test_the_printed_link_opens_a_table_that_pages_sorts_and_filters(ui, page):
    page.goto(ui.link)
    expect(cell(page, "makespan")).to_have_text("408")
    expect(cell(page, "rpd")).to_have_text("104")
    expect(cell(page, "rpd")).to_be_in_viewport()
    page.locator(".ag-body-viewport").evaluate("body => body.scrollTo(0, body.scrollHeight)")
    page.get_by_role("button", name="Load more").click()
    expect(page.get_by_text("105 matching runs")).to_be_visible()
    search = page.get_by_placeholder("metrics.rmse")
    search.fill("params.instance = 'i1' and metrics.rpd < 9")
    search.press("Enter")
    expect(page.get_by_text("3 matching runs")).to_be_visible()
    expect(cell(page, "rpd")).to_have_text("7")
    page.locator(".ag-header-cell[col-id='metrics.`rpd`']").get_by_text("rpd").click()
    page.wait_for_url(re.compile("orderByKey=metrics"))
    page.locator(".ag-header-cell[col-id='metrics.`rpd`']").get_by_text("rpd").click()
    expect(cell(page, "rpd")).to_have_text("1")

    page.locator("label:has(input[value=CHART])").click()
    curves = page.locator(".js-plotly-plot:has(.scatterlayer .js-line)").first
    assert set(curves.evaluate("plot => plot.data.map(line => line.y.at(-1))")) == {202, 208, 214}
    expect(page.locator(".barlayer").first.locator(".point")).to_have_count(3)


def test_runs_are_compared_in_parallel_coordinates(ui, page):
    runs, experiments = json.dumps([run_id(3), run_id(4)]), json.dumps([ui.link.split("/")[5]])
    page.goto(f"{ui.root}/#/compare-runs?runs={runs}&experiments={experiments}")
    expect(page.locator(".parcoords .axis-title")).to_contain_text(["instance", "value"])
    expect(page.get_by_role("grid").last).to_contain_text(re.compile(r"206\s*208"))


def test_a_runs_page_has_its_curve_and_takes_edits(ui, page):
    client = MlflowClient(ui.root)
    page.goto(f"{ui.link.partition('?')[0]}/{run_id(50)}")
    page.get_by_role("button", name="Edit description").click()
    page.locator("textarea").fill("Worth a look")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("button", name="Save")).to_be_hidden()
    page.get_by_role("button", name="Open header dropdown menu").click()
    page.get_by_role("menuitem", name="Rename").click()
    page.get_by_role("textbox", name="New run name").fill("renamed")
    page.get_by_role("dialog").get_by_role("button", name="Save").click()
    expect(page.get_by_role("heading", name="renamed")).to_be_visible()
    assert client.get_run(run_id(50)).data.tags["mlflow.note.content"] == "Worth a look"

    page.get_by_role("tab", name="Model metrics").click()
    curve = page.locator(".js-plotly-plot:has(.scatterlayer .js-line)")
    drawn = curve.evaluate("plot => [plot.data[0].x, plot.data[0].y]")
    assert drawn == [[1, 17, 40], [309, 300, 300]]


def test_a_variant_shows_its_arpd_and_the_report(ui, page):
    page.goto(ui.link.replace("=results", "=variants"))
    expect(cell(page, "arpd")).to_have_text("52")
    page.get_by_role("link", name="a", exact=True).click()
    page.get_by_role("tab", name="Artifacts").click()
    for name in "report", "index.html":
        page.get_by_text(name, exact=True).click()
    expect(page.frame_locator("#shoplab-report").get_by_text("The verdict")).to_be_visible()


def test_runs_appear_while_a_study_is_going(ui, page):
    first, second = (made(number, study="live", variant=MARKUP) for number in (1, 2))
    with ui.store.writer("live", print) as writer:
        writer.append(*first)
        writer.flush()
        writer.save(manifest([first], "live", state="running"))
        page.goto(ui.next_link("live"))
        expect(cell(page, "makespan")).to_have_text("202")
        writer.append(*second)
        writer.flush()
        page.reload()
        expect(cell(page, "makespan")).to_have_text("204")
    expect(page.get_by_role("link", name=f"{MARKUP} on i2, seed 2")).to_be_visible()
    assert page.evaluate("window.ran") is None


@pytest.mark.parametrize(
    "path, host, origin, status",
    [
        ("2.0/mlflow/runs/search", "10.1.2.3:5000", "10.1.2.3:5000", 200),  # with --host 0.0.0.0
        ("2.0/mlflow/runs/search", "10.1.2.3:5000", "other.example", 403),
        ("2.0/mlflow/runs/search", "other.example", "other.example", 403),
        ("3.0/mlflow/assistant/message", "localhost", "localhost", 403),
    ],
)
def test_only_the_uis_own_pages_are_answered(ui, path, host, origin, status):
    headers = {"Host": host, "Origin": f"http://{origin}", "Content-Type": "application/json"}
    request = Request(f"{ui.root}/ajax-api/{path}", b'{"experiment_ids": ["0"]}', headers)
    try:
        answer = urlopen(request)
    except HTTPError as refusal:
        answer = refusal
    with answer:
        assert answer.status == status


def test_a_study_is_not_copied_onto_itself(ui):
    with pytest.raises(InputError, match="that server is `shoplab ui`"):
        shoplab.export("s", to_mlflow=ui.root, store=ui.store.path)


def test_the_server_has_been_quiet_and_ends_with_a_killed_command(ui):
    said = [line for line in ui.log.read_text().splitlines() if "other.example" not in line]
    assert said == ["There is no study to show yet. Each one's link appears here when it starts."]
    (server,) = psutil.Process(ui.process.pid).children()
    ui.process.kill()

    def ended():
        try:
            return server.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended, "the server ends")


def test_a_taken_port_and_an_unknown_study_are_refused(store):
    write(store, study="quickstart")
    with pytest.raises(InputError, match="Did you mean 'quickstart'"):
        shoplab.ui("quikstart", store=store.path)
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        shoplab.ui(port=taken.getsockname()[1], store=store.path)
