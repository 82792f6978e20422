"""Saved views of the UI's runs table. Without one it hides all metrics."""

import json
import time
from contextlib import suppress

from pipeline.store.measure import Measure

_TAG = "mlflow.sharedViewState."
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


def views_of(measure: Measure) -> dict[str, str]:
    """By the key of its experiment tag, each view's state."""
    average = measure.mean_name.lower()
    other = not measure.of_the_makespan
    named = ["tags.`objective`"] * other + ["tags.`checked`"] * (not measure.checked)
    views = {  # a value on trust has no makespan, even if that is the objective
        "results": _view(
            "run",
            f"value {measure.scale} makespan" if named else f"makespan {measure.scale}",
            ["params.`variant`", "params.`instance`", "params.`seed`", "tags.`phase`", *named],
            "attributes.start_time",
            rising=False,
        ),
        "variants": _view(
            "variant",
            f"{average} instances runs failed mean_cpu_seconds",
            [*_SETTING, *named],
            f"metrics.`{average}`",
            rising=True,
        ),
        "trials": _view(
            "trial",
            f"rank estimated_score measured_score {average} runs",
            [*_SETTING, "tags.`state`", *named, *["tags.`score_scale`"] * other],
            "metrics.`rank`",
            rising=True,
        ),
    }
    return {_TAG + name: state for name, state in views.items()}


#: The states that shoplab may have saved. Any other is a user's own.
_OURS = {
    state
    for objective in (Measure().objective, "another")
    for measure in (Measure(objective, "rpd"), Measure(objective, "rdi"))
    for on_trust in ((), ("some variant",))
    for state in views_of(measure._replace(on_trust=on_trust)).values()
}
_OURS.add(  # release 0.1.0 had one score
    views_of(Measure())[_TAG + "trials"].replace(
        'estimated_score`", "metrics.`measured_score', "score"
    )
)


def refreshed(tag: str, state: str) -> str:
    """A saved view with this state, unless a user has changed it."""
    with suppress(ValueError, TypeError, KeyError):
        if (saved := json.loads(tag))["state"] in _OURS - {state}:
            return json.dumps(saved | {"state": state})
    return tag


def link(experiment_id: str, view: str = "results") -> str:
    """Relative to the server's address."""
    return (
        f"#/experiments/{experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={view}"
    )


def experiment_tags(measure: Measure) -> dict[str, str]:
    """With a name and a date, a view is also listed in the UI's menu Views."""
    now = int(1000 * time.time())
    views = {
        key: json.dumps({"name": key.removeprefix(_TAG).title(), "createdAt": now, "state": state})
        for key, state in views_of(measure).items()
    }
    return views | {"mlflow.experimentKind": "custom_model_development"}
