"""The charts that come with a saved view, in the form in which MLflow's UI keeps them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pipeline.store.measure import Measure

_SCORE = "estimated_score"
_MOST_SPACES, _MOST_AXES = 4, 10
# Only its colour names a bar, and MLflow's own choice often gives two runs the same.
_COLORS = "0072b2 e69f00 009e73 cc79a7 56b4e9 d55e00 785ef0 7f7f7f 8c564b bcbd22 332288 882255"


class _Section(NamedTuple):
    name: str
    columns: int
    charts: Sequence[dict[str, Any]]


def color_tag(place: int) -> dict[str, str]:
    """For the variant at this place in the study."""
    colors = _COLORS.split()
    return {"mlflow.runColor": f"#{colors[place % len(colors)]}"}


def of_variants(measure: Measure) -> dict[str, Any]:
    metrics = measure.mean_name.lower(), "mean_cpu_seconds"
    bars = [{"type": "BAR", "metricKey": key} for key in metrics]
    return _sections(_Section(f"{measure.mean_name} and time (lower is better)", 2, bars))


def of_trials(spaces: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """`spaces` has the tuned parameters of each tuning. Tunings of the same ones share a chart.

    Parallel coordinates leave out a trial that lacks one of their parameters, so each parameter
    also has a chart to itself.
    """
    found = [tuple(names[:_MOST_AXES]) for names in spaces.values() if names]
    distinct = list(dict.fromkeys(found))[:_MOST_SPACES]
    parallel = [
        {
            "type": "PARALLEL",
            "selectedParams": ["variant"] * (found.count(names) > 1) + list(names),
            # The last gives the colour. By its score, a lucky trial would outshine the winner.
            "selectedMetrics": [_SCORE, "rank"],
        }
        for names in distinct
    ]
    single = [
        {
            "type": "SCATTER",
            "xaxis": {"type": "PARAM", "key": name},
            "yaxis": {"type": "METRIC", "key": _SCORE},
        }
        for name in dict.fromkeys(name for names in distinct for name in names)
    ]
    if not parallel:
        return {}
    return _sections(
        _Section("Parameters and score of the listed trials (lower is better)", 1, parallel),
        _Section("One parameter at a time", 2, single[:_MOST_AXES]),
    )


def _sections(*sections: _Section) -> dict[str, Any]:
    return {
        "runsHiddenMode": "SHOW_ALL",  # MLflow would draw the first ten
        "isAccordionReordered": True,  # or sort the sections by name
        "compareRunSections": [
            {"uuid": f"s{place}", "name": name, "columns": columns, "display": True}
            for place, (name, columns, _) in enumerate(sections)
        ],
        "compareRunCharts": [
            {"uuid": f"s{place}-{number}", "metricSectionId": f"s{place}"} | chart
            for place, section in enumerate(sections)
            for number, chart in enumerate(section.charts)
        ],
    }
