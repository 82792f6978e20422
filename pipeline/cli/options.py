"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from solvers.errors import InputError

if TYPE_CHECKING:
    from solvers.engine.budget import Budget

StudyName = Annotated[str, Argument(metavar="NAME", help="The study's name.")]
RunId = Annotated[str, Argument(metavar="RUN_ID", help="A run's id, or enough of its start.")]
Store = Annotated[
    Path | None,
    Option(metavar="DIR", help="The store. [default: $SHOPLAB_STORE, else ./shoplab-store]"),
]
Workers = Annotated[
    int | None, Option(min=1, metavar="N", help="Runs at a time. [default: one for each CPU]")
]
Address = Annotated[
    str | None, Option(metavar="HOST:PORT", help="A Ray cluster to use, in place of this machine.")
]
Requeue = Annotated[
    int | None,
    Option(min=1, metavar="N", help="In a Slurm job that ends too soon, queue it up to N times."),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Set a parameter. Repeatable.")
]
Seconds = Annotated[str | None, Option(metavar="S", help="CPU time a run: 10, 500ms, 2m.")]
MsPerOperation = Annotated[
    str | None, Option(metavar="MS", help="CPU time a run, for each of its operations.")
]
Iterations = Annotated[str | None, Option(metavar="N", help="Iterations a run.")]
Evaluations = Annotated[str | None, Option(metavar="N", help="Candidates scored a run.")]
Format = Annotated[
    str | None, Option(metavar="NAME", help="The file's format, where its content does not tell.")
]
Layout = Annotated[
    str | None, Option(metavar="jobs|machines", help="What each row of a plain table stands for.")
]
Problem = Annotated[
    str | None,
    Option(metavar="NAME", help="Read the instances as this problem, or as file.py:function."),
]
Objective = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="makespan, flow_time, tardiness, weighted_flow_time, weighted_tardiness or "
        "file.py:function. [default: makespan]",
    ),
]
Json = Annotated[bool, Option("--json", help="Print a line of JSON for each result.")]
Gantt = Annotated[
    Path | None, Option(metavar="FILE", help="Draw the schedule, as .svg, .png or .pdf.")
]


def settings_from(pairs: list[str] | None) -> dict[str, str]:
    settings: dict[str, str] = {}
    for pair in pairs or []:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"--set needs KEY=VALUE, as in --set rho=0.02, not {pair!r}.")
        if key in settings:
            raise InputError(f"{key} is set twice. Keep one.")
        settings[key] = value
    return settings


def params_from(pairs: list[str] | None) -> dict[str, object]:
    """Values are typed as in a study file, since a search may declare no types of its own."""
    from pipeline.scalars import typed

    return {key: typed(value) for key, value in settings_from(pairs).items()}


def budget_from(
    seconds: str | None, per_operation: str | None, iterations: str | None, evaluations: str | None
) -> "Budget | None":
    from pipeline.durations import parse_duration
    from pipeline.scalars import typed
    from solvers.engine.budget import Budget

    def count(text: str | None) -> Any:
        """What is no number stays text, for Budget to refuse by name."""
        return None if text is None else typed(text) or text

    budget = Budget(
        seconds=None if seconds is None else parse_duration(seconds),
        ms_per_operation=None if per_operation is None else parse_duration(per_operation, "ms"),
        iterations=count(iterations),
        evaluations=count(evaluations),
    )
    return budget if budget.to_dict() else None
