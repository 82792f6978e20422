"""MLflow's web application, set up for runs rather than for language models."""

import logging
from pathlib import Path

from mlflow.server import app as pages
from mlflow.server.fastapi_app import app as routes
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

#: The browser may load and send nothing but to this server.
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"
# MLflow's assistant runs shell commands for any local caller, and talks to outside services.
_ASSISTANT = "/ajax-api/3.0/mlflow/assistant"
# A first visit would else land on the GenAI pages, with the assistant over a third of the table.
_FIRST_VISIT = """<script>try {
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] ??= "true";
} catch {}</script>"""
# On a reload MLflow keeps a view's filter but not its columns, unless the browser has them stored.
_KEEP_COLUMNS = r"""<script>try {
const [, id, view] = location.hash.match(/experiments\/(\d+)\/runs.*viewStateShareKey=(\w+)/);
const request = new XMLHttpRequest();
request.open("GET", `ajax-api/2.0/mlflow/experiments/get?experiment_id=${id}`, false);
request.send();
const tags = JSON.parse(request.responseText).experiment.tags;
const saved = tags.find(tag => tag.key === `mlflow.sharedViewState.${view}`).value;
const columns = JSON.parse(JSON.parse(saved).state).selectedColumns;
const key = `MLflowLocalStorage-1.1-ExperimentPage-["${id}"]-ReactComponentState`;
const state = JSON.parse(localStorage[key] ?? "{}");
state.selectedColumns = [...new Set([...columns, ...(state.selectedColumns ?? [])])];
localStorage[key] = JSON.stringify(state);
} catch {}</script>"""


def application() -> ASGIApp:
    index = Path(pages.static_folder or "", "index.html").read_text(encoding="utf-8")
    index = index.replace("<head>", f"<head>{_FIRST_VISIT}{_KEEP_COLUMNS}", 1)
    pages.view_functions["serve"] = lambda: index
    # The UI asks for a signed address of each artifact, and does without when there is none.
    logging.getLogger("mlflow.server.handlers").addFilter(
        lambda record: "Presigned download is not supported" not in record.getMessage()
    )
    return _serve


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
