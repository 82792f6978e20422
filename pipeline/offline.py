"""Switches that keep our libraries from contacting outside addresses."""

import os

#: Read by MLflow at import, in our process and in its server.
MLFLOW = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
#: Read by Ray at import and by the processes that it starts.
RAY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled://none",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


def quiet_mlflow() -> None:
    """Call before importing MLflow."""
    os.environ.update(MLFLOW)
