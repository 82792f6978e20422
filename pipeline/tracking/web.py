"""MLflow's web application, set up for runs rather than for language models."""

import logging
from functools import partial
from pathlib import Path

from flask import Response, abort, send_from_directory
from mlflow.server import app as pages
from mlflow.server.fastapi_app import app as routes
from mlflow.server.handlers import catch_mlflow_exception
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from pipeline.report.folder import PAGE
from pipeline.tracking.reading import ReadingStore

#: The browser may load and send nothing but to this server.
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
# MLflow's assistant runs shell commands for any local caller, and talks to outside services.
_ASSISTANT = "/ajax-api/3.0/mlflow/assistant"


def application(tracking: ReadingStore) -> ASGIApp:
    style, script = (Path(__file__).with_name(name).read_text() for name in ("ui.css", "ui.js"))
    index = Path(pages.static_folder or "", "index.html").read_text(encoding="utf-8")
    index = index.replace("<head>", f"<head><style>{style}</style><script>{script}</script>", 1)
    pages.view_functions["serve"] = lambda: index
    notices = catch_mlflow_exception(tracking.page_notices)
    pages.add_url_rule("/shoplab/<experiment_id>/notices", "notices", notices)
    report = partial(_report_file, tracking)
    pages.add_url_rule("/shoplab/<experiment_id>/report/<path:name>", "report", report)
    # The UI asks for a signed address of each artifact, and does without when there is none.
    logging.getLogger("mlflow.server.handlers").addFilter(
        lambda record: "Presigned download is not supported" not in record.getMessage()
    )
    return _serve


def _report_file(tracking: ReadingStore, experiment_id: str, name: str) -> Response:
    """Anyone who logs an artifact can put a page there, so it gets no access to this server."""
    home = tracking.homes().get(experiment_id) or abort(404)
    file = send_from_directory(home.study.report_folder, name, as_attachment=name != PAGE)
    file.headers["Content-Security-Policy"] = "sandbox allow-scripts allow-downloads"
    return file


def _without_own_origin(scope: Scope) -> Scope:
    """MLflow takes its own pages for a stranger's unless they come from localhost.

    It still checks the Host header, so a foreign name that resolves to this server gains nothing.
    """
    headers = scope.get("headers", [])
    own = b"origin", b"http://" + dict(headers).get(b"host", b"")
    return {**scope, "headers": [header for header in headers if tuple(header) != own]}


async def _serve(scope: Scope, receive: Receive, send: Send) -> None:
    if scope.get("path", "").startswith(_ASSISTANT):
        refusal = JSONResponse({"detail": "shoplab ui does not serve MLflow's assistant."}, 403)
        await refusal(scope, receive, send)
    else:
        await routes(_without_own_origin(scope), receive, send)
