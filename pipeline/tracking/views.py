"""Saved views of the UI's runs table. Without one it hides all metrics."""

import json
import time

_SETTING = ["params.`variant`", "params.`solver`"]


def _view(kind: str, metrics: str, columns: list[str], order: str, rising: bool) -> str:
    return json.dumps(
        {
            "searchFilter": f"tags.kind = '{kind}'",
            "selectedColumns": [*(f"metrics.`{name}`" for name in metrics.split()), *columns],
            "orderByKey": order,
            "orderByAsc": rising,
        }
    )


_VIEWS = {
    "results": _view(
        "run",
        "makespan rpd",
        ["params.`variant`", "params.`instance`", "params.`seed`", "tags.`phase`"],
        "attributes.start_time",
        rising=False,
    ),
    "variants": _view(
        "variant",
        "arpd instances runs failed mean_cpu_seconds",
        _SETTING,
        "metrics.`arpd`",
        rising=True,
    ),
    "trials": _view(
        "trial",
        "rank estimated_score measured_score arpd runs",
        [*_SETTING, "tags.`state`"],
        "metrics.`rank`",
        rising=True,
    ),
}
COLUMNS = {name: json.loads(view)["selectedColumns"] for name, view in _VIEWS.items()}
TRIALS_TAG = "mlflow.sharedViewState.trials"


def with_both_scores(trials_tag: str) -> str:
    """The view that 0.1.0 saved has one score, which it does not call an estimate."""

    def listed(metrics: str) -> str:
        return ", ".join(f'\\"metrics.`{name}`\\"' for name in metrics.split())

    return trials_tag.replace(listed("rank score"), listed("rank estimated_score measured_score"))


def link(experiment_id: str, view: str = "results") -> str:
    """Relative to the server's address."""
    return (
        f"#/experiments/{experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={view}"
    )


def experiment_tags() -> dict[str, str]:
    """With a name and a date, a view is also listed in the UI's menu Views."""
    views = {
        f"mlflow.sharedViewState.{name}": json.dumps(
            {"name": name.title(), "createdAt": int(1000 * time.time()), "state": view}
        )
        for name, view in _VIEWS.items()
    }
    return views | {"mlflow.experimentKind": "custom_model_development"}
