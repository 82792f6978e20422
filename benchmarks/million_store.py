"""The size of a large study in the store, and how fast MLflow's UI and searches answer on it.

The study is made up, and is kept in STORE for the next time. Searches go over HTTP to a real
`shoplab ui`, and the page is loaded in Chromium. MLflow's own SQLite store gets a sample of the
same runs, with the same parameters, tags, metrics and curves.

    python -m benchmarks.million_store STORE --runs 1000000
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from urllib.request import Request, urlopen

from playwright.sync_api import Page, sync_playwright

from benchmarks import synthetic_study
from pipeline import offline
from pipeline.store.store import Store, StoredStudy
from pipeline.tracking.records import read_records

CHROMIUM = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
]
_REPEATS = 5
# Each repeat has another {n}, so that it finds runs which the server has not just read.
_SEARCHES = [
    ("params.variant = 'ig-{n}' and metrics.rpd < 20", "metrics.rpd"),
    ("params.removed = '{n}' and metrics.makespan > 1500", "metrics.rpd DESC"),
    ("attributes.run_name LIKE '%made-000{n}%'", "metrics.cpu_seconds"),
    ("params.seed != '{n}'", "metrics.makespan"),
]


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def show(what: str, times: list[float]) -> None:
    print(f"| {what} | {statistics.median(times):.2f} s | {max(times):.2f} s |", flush=True)


def size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


@contextmanager
def serving(store: Store, name: str) -> Iterator[str]:
    """Yields the link that `shoplab ui` prints."""
    command = [sys.executable, "-m", "shoplab", "ui", name, "--store", str(store.path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


def open_table(page: Page, link: str) -> None:
    page.goto(link, wait_until="commit")
    page.locator(".ag-cell[col-id='metrics.`rpd`']").first.wait_for()


def open_curve(page: Page, row: int) -> None:
    page.locator(".ag-pinned-left-cols-container .ag-row a").nth(row).click()
    page.get_by_role("tab", name="Model metrics").click()
    page.locator(".scatterlayer .js-line").first.wait_for(state="attached")


def time_pages(link: str, repeats: int) -> None:
    first, again, curves = [], [], []
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM)
        for row in range(repeats):
            page = browser.new_page()  # with an empty cache
            page.set_default_timeout(120_000)
            first.append(seconds(partial(open_table, page, link)))
            page.goto("about:blank")
            again.append(seconds(partial(open_table, page, link)))
            curves.append(seconds(partial(open_curve, page, row)))
            page.close()
    show("Runs table, empty browser cache, the first just after the server's start", first)
    show("Runs table, loaded again", again)
    show("From the table to a run's page and on to its curve", curves)


def search(link: str, condition: str, order: str) -> None:
    root, experiment = link.split("/#/")[0], link.split("/")[5]
    asked = {"filter": condition, "order_by": [order], "max_results": 100}
    body = json.dumps({"experiment_ids": [experiment], **asked}).encode()
    headers = {"Content-Type": "application/json"}
    with urlopen(Request(f"{root}/api/2.0/mlflow/runs/search", body, headers)) as answer:
        if not json.load(answer).get("runs"):
            sys.exit(f"No run has {condition}.")


def time_searches(link: str, repeats: int) -> None:
    for condition, order in _SEARCHES:
        asked = (condition.format(n=n + 1) for n in range(repeats))
        times = [seconds(partial(search, link, each, order)) for each in asked]
        show(f"The first 100 of `{condition.format(n='N')}` by `{order}`", times)


def in_sqlite(study: StoredStudy, count: int) -> tuple[int, float, float]:
    """Runs, bytes a run beyond the empty database, and runs written a second (3 calls each)."""
    offline.quiet_mlflow()
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

    records = study.read(lambda snapshot: list(islice(read_records(snapshot, None, True), count)))
    with tempfile.TemporaryDirectory() as folder:
        client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
        experiment = client.create_experiment(study.name, Path(folder).as_uri())
        empty, started = size(Path(folder)), time.perf_counter()
        for record in records:
            run_id = client.create_run(experiment, record.start_time, record.tags).info.run_id
            metrics = [Metric(key, *at) for key, points in record.metrics.items() for at in points]
            client.log_batch(run_id, metrics, [Param(*pair) for pair in record.params.items()])
            client.set_terminated(run_id, record.status, record.end_time)
        rate = len(records) / (time.perf_counter() - started)
        return len(records), (size(Path(folder)) - empty) / len(records), rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("store", type=Path)
    parser.add_argument("--runs", type=int, default=1_000_000)
    parser.add_argument("--sample", type=int, default=400, help="runs for MLflow's SQLite store")
    parser.add_argument("--repeats", type=int, default=_REPEATS, choices=range(1, 9))
    arguments = parser.parse_args()
    store, name = Store(arguments.store, create=True), synthetic_study.NAME
    if name not in store.names():
        synthetic_study.build(store, arguments.runs)
    study = store.study(name)
    runs = study.query("SELECT count(*) FROM runs")[0][0].as_py()

    print(f"| With {runs:,} runs | Median of {arguments.repeats} | Slowest |\n|---|--:|--:|")
    with serving(store, name) as link:
        time_pages(link, arguments.repeats)
        time_searches(link, arguments.repeats)

    ours = size(study.folder) - size(study.report_folder) + size(store.path / "instances")
    sample, theirs, rate = in_sqlite(study, arguments.sample)
    print("\n| Store | Runs | Bytes a run |\n|---|--:|--:|")
    print(f"| shoplab, with schedules and instances | {runs:,} | {ours / runs:,.0f} |")
    print(f"| MLflow's SQLite, without them | {sample:,} | {theirs:,.0f} |")
    print(f"\nMLflow's SQLite store took {rate:.0f} runs a second.")


if __name__ == "__main__":
    main()
