"""The server's process: MLflow's own web application on a socket that `server.serve` hands it."""

import json
import logging
import os
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

_GRACE = 2  # seconds for requests under way, once told to stop
_POLL = 2  # seconds between looks for a new study


def main() -> None:
    path, descriptor, *chosen = sys.argv[1:]
    answers, sys.stdout = sys.stdout, sys.stderr
    threading.Thread(target=_stop_with_parent, daemon=True).start()

    def answer(**content: Any) -> None:
        print(json.dumps(content), file=answers, flush=True)

    from pipeline.tracking.plugin import store_uri

    uri = store_uri(Path(path))
    # What `mlflow server` sets for its workers, before they import anything.
    os.environ.update(_MLFLOW_SERVER_FILE_STORE=uri, _MLFLOW_SGI_NAME="uvicorn")
    os.environ["_MLFLOW_SERVER_BOOT_ID"] = os.urandom(16).hex()

    warnings.filterwarnings("ignore", "starlette.middleware.wsgi is deprecated")
    import uvicorn
    from mlflow.exceptions import MlflowException
    from mlflow.server import handlers

    from pipeline.tracking.web import POLICY, application

    logging.getLogger("mlflow").setLevel(logging.WARNING)
    try:
        handlers.initialize_backend_stores(uri, uri)
    except MlflowException as error:
        answer(error=error.message)
        return
    tracking: Any = handlers._get_tracking_store()
    for name in chosen:
        tracking.bring_back(name)
    config = uvicorn.Config(
        application(tracking),
        log_level="warning",
        timeout_graceful_shutdown=_GRACE,
        headers=[("Content-Security-Policy", POLICY)],
    )
    # The socket listens already, so a request that comes before uvicorn is up just waits for it.
    for work in partial(_announce, tracking, Path(path), answer), tracking.warm_up:
        threading.Thread(target=work, daemon=True).start()
    uvicorn.Server(config).run([socket.socket(fileno=int(descriptor))])


def _announce(tracking: Any, path: Path, answer: Callable[..., None]) -> None:
    """The links of the studies that there are, and then that of each new one.

    A study that MLflow hides comes with a notice.
    """
    from pipeline.store.store import Store
    from pipeline.tracking import notices
    from pipeline.tracking.views import link

    store, known, told = Store(path), None, set[str]()
    while True:
        if (names := store.names()) != known:
            homes = {home.study.name: home for home in tracking.homes().values()}
            links = {name: link(home.experiment_id) for name, home in homes.items()}
            hidden = {name: notices.collected(name, path) for name in names if name not in homes}
            hidden |= {
                name: notices.deleted(home, path)
                for name, home in homes.items()
                if home.lifecycle_stage != "active"
            }
            answer(
                links={name: links[name] for name in sorted(links.keys() - told)},
                notices={name: text for name, text in hidden.items() if name not in (known or ())},
            )
            known, told = names, set(links)
        time.sleep(_POLL)


def _stop_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE + 1)
    os._exit(0)
