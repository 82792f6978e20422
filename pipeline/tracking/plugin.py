"""What MLflow calls for a `parquet:` URI. MLflow may be in mid-import, so it is imported late."""

from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from solvers.errors import InputError

_SCHEME = "parquet:"


def store_uri(path: Path) -> str:
    return f"{_SCHEME}//{quote(str(path.absolute()))}"


def tracking_store(store_uri: str, artifact_uri: str | None = None) -> Any:
    """Artifacts are kept in the store, whatever `artifact_uri` says."""
    from pipeline.tracking.editing import ParquetStore

    return ParquetStore(_open(store_uri))


def model_registry_store(store_uri: str, **options: Any) -> Any:
    from mlflow.store.model_registry.sqlalchemy_store import SqlAlchemyStore

    from pipeline.tracking.database import database_uri

    return SqlAlchemyStore(database_uri(_open(store_uri).path))


def _open(uri: str) -> Any:
    from mlflow.exceptions import MlflowException

    from pipeline.store.store import Store

    # People write f"parquet://{path}" as often as they quote the path.
    written = uri[len(_SCHEME) :].removeprefix("//")
    literal, decoded = Path(written).expanduser(), Path(unquote(written)).expanduser()
    try:
        path = literal if literal.exists() else decoded
        return Store(path, create=not path.exists())
    except InputError as error:
        raise MlflowException.invalid_parameter_value(str(error)) from error
