import re
import shutil
import subprocess
from types import SimpleNamespace

import pytest
from mlflow import MlflowClient
from mlflow.tracking._tracking_service.utils import _artifact_repos_cache
from playwright.sync_api import expect, sync_playwright

from benchmarks.million_store import CHROMIUM
from pipeline.store.store import Store
from pipeline.tracking.database import database_uri
from pipeline.tracking.plugin import store_uri
from tests.command import SHOPLAB
from tests.pipeline.store.made_up import write
from tests.pipeline.tracking.sample import made

PATIENCE = 120_000  # milliseconds, for a loaded machine


@pytest.fixture(scope="session")
def blank_database(tmp_path_factory):
    """MLflow's migrations take seconds, so they run once."""
    folder = tmp_path_factory.mktemp("blank")
    database_uri(folder)
    return folder / "mlflow" / "mlflow.db"


@pytest.fixture(scope="session")
def new_store(blank_database, tmp_path_factory):
    def make():
        store = Store(tmp_path_factory.mktemp("tracking") / "my störe", create=True)
        shutil.copytree(blank_database.parent, store.path / "mlflow")
        return store

    return make


@pytest.fixture
def store(new_store):
    _artifact_repos_cache.clear()  # it goes by run id, and our made-up stores share theirs
    return new_store()


@pytest.fixture
def client(store):
    return MlflowClient(store_uri(store.path))


@pytest.fixture(scope="module")
def ui(new_store):
    """Started on an empty store, which then gets a study."""
    store = new_store()
    log = store.path.parent / "stderr"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [SHOPLAB, "ui", "--store", store.path], stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            first = re.fullmatch(r"MLflow: (http://127\.0\.0\.1:\d+)/\n", process.stdout.readline())
            assert first, log.read_text()
            study = write(store, [made(number) for number in range(105)])
            study.report_folder.mkdir()
            (study.report_folder / "index.html").write_text("<h1>The verdict</h1>")

            def next_link(name):
                label, link = process.stdout.readline().split()
                assert label == f"{name}:" and link.startswith(f"{first[1]}/#/")
                return link

            yield SimpleNamespace(
                **{"store": store, "process": process, "log": log, "root": first[1]},
                **{"link": next_link("s"), "next_link": next_link},
            )
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def page(ui, program):
    """One tab for all tests, since loading MLflow's scripts takes seconds."""
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=CHROMIUM)
        opened, requests = browser.new_page(viewport={"width": 1400, "height": 800}), []
        opened.set_default_timeout(PATIENCE)
        opened.on("request", lambda request: requests.append(request.url))
        yield opened
    ours = ui.root, f"blob:{ui.root}", "data:"
    assert [url for url in requests if not url.startswith(ours)] == []
