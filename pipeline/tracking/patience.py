"""A client for a team's server that waits when the server, or a proxy before it, asks it to."""

import re
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from mlflow import MlflowClient

_PAUSE, _PAUSES = 5, 24  # seconds; so each request is tried for at least two minutes
# MLflow passes on no status, only the words of whichever library or server met it.
_TOO_MANY = re.compile(
    r"too many 429 |error code 429 |\b429 Client Error|REQUEST_LIMIT_EXCEEDED|RESOURCE_EXHAUSTED"
)
_TOO_LARGE = re.compile(
    r"too many 413 |error code 413 |\b413 Client Error|too large|size limit", re.IGNORECASE
)


def is_too_large(error: Exception) -> bool:
    return bool(_TOO_LARGE.search(str(error)))


def is_too_many(error: Exception) -> bool:
    return bool(_TOO_MANY.search(str(error)))


class PatientClient:
    """Has the methods of `MlflowClient`. A request that got a 429 had no effect, so it is repeated.

    MLflow's own retries would wait just as long for a mistyped address.
    """

    def __init__(self, uri: str, note: Callable[[str], None]) -> None:
        self._client, self._note = MlflowClient(uri), note
        self._noted = threading.Lock()  # taken by the thread that tells the user, and kept
        self._given_up = False

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self.patiently, getattr(self._client, name))

    def close(self) -> None:
        """Ends the waiting of all threads."""
        self._given_up = True

    def patiently(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        for _ in range(_PAUSES):
            try:
                return request(*arguments, **options)
            except Exception as error:
                if self._given_up or not is_too_many(error):
                    raise
            if self._noted.acquire(blocking=False):
                self._note("The server asks for fewer requests (429), so the copy waits for it.")
            time.sleep(_PAUSE)
        return request(*arguments, **options)
