"""What `shoplab ui` says about a study: how far it has come, and why a table of it is empty."""

import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pipeline.report.folder import PAGE
from pipeline.store.manifest import Manifest
from pipeline.study.status import PhaseProgress
from pipeline.tracking.edits import Home
from pipeline.tracking.plugin import store_uri
from pipeline.tracking.views import FILTERS, link

#: In place of a view's filter: whatever the filter is.
_ANY = "*"
STUDY_GONE = {"empty": {_ANY: "This experiment's study is no longer in the store."}}


def deleted(home: Home, store: Path) -> str:
    settings = ["MLFLOW_DISABLE_TELEMETRY=true", f"MLFLOW_TRACKING_URI={store_uri(store)}"]
    restore = ["-m", "mlflow", "experiments", "restore", "--experiment-id", home.experiment_id]
    return (
        f"The experiment of {home.study.name!r} was deleted in MLflow, which hides its runs. "
        f"They are all still stored. To restore it:\n"
        f"{shlex.join(['env', *settings, sys.executable, *restore])}"
    )


def collected(study: str, store: Path) -> str:
    command = shlex.join(["shoplab", "ui", "--store", str(store), "--", study])
    return (
        f"The experiment of {study!r} was removed by `mlflow gc`. Its runs are all still stored. "
        f"To bring it back:\n{command}"
    )


def for_page(
    home: Home, store: Path, manifest: Manifest | None, lines: Sequence[PhaseProgress]
) -> dict[str, Any]:
    """What ui.js shows above the runs table, and by filter in place of an empty one."""
    if home.lifecycle_stage != "active":
        return {"empty": {_ANY: deleted(home, store)}, "deleted": True}
    if manifest is None:
        return {}
    number = home.experiment_id
    planned, failed = sum(line.planned for line in lines), sum(line.failed for line in lines)
    done = failed + sum(line.ok for line in lines)
    links = {
        f"{failed:,} failed": failed and link(number, "failed-runs"),
        "Chart of variants": link(number, "variants", chart=True),
        "Chart of trials": manifest.tunings and link(number, "trials", chart=True),
        "Report": (home.study.report_folder / PAGE).is_file() and f"shoplab/{number}/report/{PAGE}",
    }
    return {
        "progress": f"{manifest.state.capitalize()}: {done:,} of {planned:,} runs",
        "links": [(text, target) for text, target in links.items() if target],
        "empty": _why_empty(manifest, lines),
    }


def _why_empty(manifest: Manifest, lines: Sequence[PhaseProgress]) -> dict[str, str]:
    compared = sum(line.ok + line.failed for line in lines if line.phase == "compare")
    tuning = sum(line.ok + line.failed for line in lines if line.phase != "compare")
    outlook = {
        "running": "The study is running, and this page will follow it.",
        "interrupted": "The study stopped early, and the terminal in which it ran says why. "
        "Run it again to go on.",
        "finished": "`shoplab status` has the details.",
    }[manifest.state]
    if not (compared or tuning):
        return {_ANY: f"No run has finished yet. {outlook}"}
    reasons = {}
    if not compared:
        reasons["results"] = reasons["variants"] = (
            "So far there are only runs of the tuning, which the views Trials and Tuning runs "
            f"show. {outlook}"
        )
    if not tuning:
        reasons["trials"] = reasons["tuning-runs"] = (
            f"No run of the tuning has finished yet. {outlook}"
            if manifest.tuning_entries
            else "This study tunes nothing."
        )
    if not any(line.failed for line in lines):
        reasons["failed-runs"] = "No run has failed."
    return {FILTERS[view]: reason for view, reason in reasons.items()}
