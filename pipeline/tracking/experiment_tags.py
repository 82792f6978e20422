"""The tags that shoplab keeps on an experiment, here and on a team's server.

They are the description and the saved views. Each follows the study until a user changes or
deletes it. To tell which has happened, one more tag has a hash of what shoplab wrote last.
"""

import json
from collections.abc import Mapping
from contextlib import suppress

from pipeline.store.disk import short_hash
from pipeline.store.manifest import Manifest
from pipeline.tracking.records import MAX_TAG
from pipeline.tracking.views import VIEW

#: Ties an experiment, or a run on a team's server, to its study, whatever it is renamed to.
STUDY = "shoplab.study"
DESCRIPTION = "mlflow.note.content"
_WRITTEN = "mlflow.shoplab.written"  # with this prefix, the UI does not list it
#: Release 0.1.0 kept no hashes. These are of the states of its views.
_FIRST_VIEWS = {
    VIEW + "results": "4b898d3c7adac7cd",
    VIEW + "variants": "72d4f41757aa6ecf",
    VIEW + "trials": "7fd1b7a4eab3893e",
}


def listed_tags(manifest: Manifest | None) -> dict[str, str]:
    """Those that the list of experiments needs. Unlike the views, they do not depend on runs."""
    described = {DESCRIPTION: manifest.description[:MAX_TAG]} if manifest else {}
    return described | {"mlflow.experimentKind": "custom_model_development"}


def view_tags(states: Mapping[str, str], created: int) -> dict[str, str]:
    """With a name and a date, a view is listed in the UI's menu Views, the newest first."""
    tags = {}
    for place, (key, state) in enumerate(states.items()):
        name = key.removeprefix(VIEW).replace("-", " ").capitalize()
        tags[key] = json.dumps({"name": name, "createdAt": created - place, "state": state})
    return tags


def changes(present: Mapping[str, str], wanted: Mapping[str, str]) -> dict[str, str]:
    """The tags to set, in this order. An empty tag is as good as none."""
    written = _written(present)
    now, changed = dict(written), {}
    for key, value in wanted.items():
        there = present.get(key, "")
        if there != value and _hash(there) == written.get(key, _hash("")):
            there = changed[key] = value
        if there == value:
            now[key] = _hash(value)
    return changed | ({_WRITTEN: json.dumps(now)} if now != written else {})


def _written(present: Mapping[str, str]) -> dict[str, str]:
    with suppress(KeyError, ValueError, TypeError):
        return dict(json.loads(present[_WRITTEN]))
    if not _FIRST_VIEWS.keys() & present.keys():
        return {}
    written = dict(_FIRST_VIEWS)  # as it stands, this matches no tag, nor the lack of one
    for key, state in _FIRST_VIEWS.items():
        with suppress(KeyError, ValueError, TypeError, AttributeError):
            if _hash(json.loads(present[key])["state"]) == state:
                written[key] = _hash(present[key])
    return written


def _hash(text: str) -> str:
    return short_hash(text.encode())
