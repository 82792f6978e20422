"""Saved views of the UI's runs table. Without one it hides all metrics."""

import json
from typing import Any

from pipeline.store.manifest import Manifest
from pipeline.store.measure import Measure
from pipeline.tracking import charts
from pipeline.tracking.records import param_key

#: With a view's name, the key of its experiment tag.
VIEW = "mlflow.sharedViewState."
#: In the order of the UI's menu Views.
FILTERS = {
    "results": "tags.kind = 'run' and tags.phase = 'compare'",
    "variants": "tags.kind = 'variant'",
    "trials": "tags.kind = 'trial'",
    "tuning-runs": "tags.kind = 'run' and tags.phase != 'compare'",
    "failed-runs": "tags.kind = 'run' and attributes.status = 'FAILED'",
}
#: In pixels. A seed may have ten digits.
_WIDTHS = {"error": 520, "quoted": 320, "variant": 140, "instance": 140, "rank": 80, "seed": 110}
_MOST_PARAMS = 40  # a view must fit into one tag


def views_of(
    measure: Measure, manifest: Manifest | None = None, shown_tags: str = ""
) -> dict[str, str]:
    """By the key of its experiment tag, each view's state. All of them show `shown_tags`."""
    average, other = measure.mean_name.lower(), not measure.of_the_makespan
    unusual = "objective " * other + "checked " * (not measure.checked)
    # A value on trust has no makespan, even if that is the objective.
    values = f"value {measure.scale} makespan" if unusual else f"makespan {measure.scale}"
    marks = _columns("tags", f"{unusual} {shown_tags} error")
    run = _columns("params", "variant instance seed")
    spaces = _tuned_params(manifest)
    tuned = list(dict.fromkeys(name for names in spaces.values() for name in names))[:_MOST_PARAMS]
    states = {
        "results": _table(_columns("metrics", values) + run + marks),
        "variants": _table(
            _columns("metrics", f"{average} quoted_{average} instances runs failed")
            + _columns("metrics", "mean_cpu_seconds")
            + _columns("tags", "quoted")
            + marks
            + _columns("params", "variant solver"),
            rising_by=average,
        )
        | charts.of_variants(measure),
        "trials": _table(
            _columns("metrics", "rank estimated_score measured_score")
            + [f"params.`{name}`" for name in tuned]
            + _columns("metrics", f"{average} runs")
            + _columns("params", "variant solver")
            + _columns("tags", "state" + " score_scale" * other)
            + marks,
            rising_by="rank",
        )
        | charts.of_trials(spaces),
        "tuning-runs": _table(
            _columns("metrics", values) + run + _columns("tags", "trial phase budget_share") + marks
        ),
        "failed-runs": _table(
            _columns("tags", "error") + run + _columns("tags", f"phase trial host {shown_tags}")
        ),
    }
    return {
        VIEW + name: json.dumps({"searchFilter": FILTERS[name]} | state, separators=(",", ":"))
        for name, state in states.items()
    }


def link(experiment_id: str, view: str = "results", chart: bool = False) -> str:
    """Relative to the server's address."""
    return (
        f"#/experiments/{experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={view}"
        + "&compareRunsMode=CHART" * chart
    )


def _columns(kind: str, names: str) -> list[str]:
    return [f"{kind}.`{name}`" for name in names.split()]


def _table(columns: list[str], rising_by: str | None = None) -> dict[str, Any]:
    """Without a metric to sort by, the newest run comes first."""
    names = {column: column.split("`")[1] for column in columns}
    widths = {column: _WIDTHS.get(name, 9 * len(name) + 20) for column, name in names.items()}
    return {
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": {
            column: width
            for column, width in widths.items()
            if width > 100 or names[column] in _WIDTHS  # 100 is MLflow's own
        },
        "orderByKey": f"metrics.`{rising_by}`" if rising_by else "attributes.start_time",
        "orderByAsc": bool(rising_by),
    }


def _tuned_params(manifest: Manifest | None) -> dict[str, list[str]]:
    """By tuning, as MLflow names them."""
    tunings = manifest.tunings if manifest else {}
    return {
        name: [param_key(each) for each in tuned.tuned_names[:_MOST_PARAMS]]
        for name, tuned in tunings.items()
    }
