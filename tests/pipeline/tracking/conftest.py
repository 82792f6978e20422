import shutil

import pytest
from mlflow import MlflowClient
from mlflow.tracking._tracking_service.utils import _artifact_repos_cache

from pipeline.store.store import Store
from pipeline.tracking.database import database_uri
from pipeline.tracking.plugin import store_uri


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
