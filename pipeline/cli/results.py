"""Commands that read the store."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import options
from pipeline.cli.output import draw, print_json, print_result, print_table, require_picture
from pipeline.cli.solving import solver_faults

if TYPE_CHECKING:
    from pipeline.store.store import StoredStudy

_OptionalName = Annotated[str | None, typer.Argument(metavar="[NAME]", help="A study's name.")]


def status(
    name: _OptionalName = None,
    store: options.Store = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep progress and ranking up to date while it runs.")
    ] = False,
) -> None:
    """List the studies, or one study's progress, ranking and failures."""
    from pipeline import api

    if watch:
        from pipeline.cli import watching

        watching.watch(api.open_store(store), name)
    found = api.status(name, store=store)
    if not found:
        print(f"There are no studies in {api.store_path(store)}. Try: shoplab run quickstart")
        return
    rows = [(each.name, each.state, each.planned, each.ok, each.failed) for each in found]
    print_table(["study", "state", "runs", "ok", "failed"], rows)
    if name:
        _print_details(api.open_store(store).study(name))


def _print_details(study: "StoredStudy") -> None:
    from dataclasses import astuple

    from pipeline.report.measure_words import in_brief
    from pipeline.report.standings import standings
    from pipeline.study.status import phase_progress

    print(f"\n{in_brief(study.read(lambda snapshot: snapshot.measure(study.manifest)))}\n")
    print_table(["variant", "phase", "runs", "ok", "failed"], map(astuple, phase_progress(study)))
    if lines := standings(study):
        print("", *lines, sep="\n")
    for variant in study.manifest.variants:
        if variant.stopped:
            print(f"\n{variant.name} was stopped early: {variant.stopped}.")
    causes = study.query(
        "SELECT variant, split_part(error, chr(10), 1) AS cause, count(*) AS runs, "
        "min(run_id) AS example FROM runs WHERE status <> 'ok' "
        "GROUP BY variant, cause ORDER BY runs DESC, variant, cause LIMIT 20"
    ).to_pylist()
    if causes:
        print("\nThe commonest failures; `shoplab show RUN_ID` gives one in full:")
        rows = [(row["variant"], row["runs"], row["example"], row["cause"]) for row in causes]
        print_table(["variant", "runs", "run_id", "cause"], rows)


def report(
    name: Annotated[list[str], typer.Argument(metavar="NAME...", help="One study, or several.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="[default: in the store]"),
    ] = None,
    store: options.Store = None,
) -> None:
    """Write the report of a study, or of several together: index.html, tables and figures."""
    from pipeline import api

    print(api.report(name, output, store=store))


def ui(
    name: _OptionalName = None,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="[default: 5000, or the next free one]"),
    ] = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The UI has no login: keep it on loopback.")
    ] = "127.0.0.1",
    store: options.Store = None,
) -> None:
    """Serve the MLflow UI on the store, until Ctrl-C."""
    from pipeline import api

    api.ui(name, port=port, host=host, store=store)


def export(
    name: options.StudyName,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .parquet or .csv file."),
    ] = None,
    to_mlflow: Annotated[
        str | None, typer.Option(metavar="URI", help="An MLflow server to copy the study to.")
    ] = None,
    experiment: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Its experiment there.  [default: the study's name]"),
    ] = None,
    schedules: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for each instance's best schedule.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="SHARE", help="A share of the budget, such as 0.25.")
    ] = None,
    store: options.Store = None,
) -> None:
    """Write a row for each run, or copy them to an MLflow server."""
    from pipeline import api
    from pipeline.tracking.copy import without_login

    server = {"to_mlflow": to_mlflow, "experiment": experiment}
    count = api.export(name, output, **server, schedules=schedules, at=at, store=store)
    what = "runs" if output or to_mlflow else "schedules"
    place = without_login(to_mlflow, to_mlflow) if to_mlflow else output or schedules
    print(f"Wrote {count} {what} to {place}.")


def archive(
    name: options.StudyName,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .zip file.")],
    store: options.Store = None,
) -> None:
    """Pack a study with its code, data and runs, for others to repeat."""
    from pipeline import api

    print(api.archive(name, output, store=store))


def show(
    run_id: options.RunId,
    as_json: options.Json = False,
    gantt: options.Gantt = None,
    store: options.Store = None,
) -> None:
    """Show a stored run, with its schedule and curve."""
    from pipeline import api
    from pipeline.study.replay import run_to_dict, stored_result
    from pipeline.workers.outcomes import is_current
    from solvers.errors import InputError

    require_picture(gantt)
    opened = api.open_store(store)
    planned, outcome = opened.find_run(run_id)
    whole = outcome.status == "ok" and (gantt or is_current(planned.problem, outcome))
    result = stored_result(opened, planned, outcome) if whole else None
    if gantt and result is None:
        raise InputError(f"run {planned.run_id} failed, so it has no schedule to draw.")
    form = run_to_dict(planned, outcome, result)
    if as_json:
        print_json(form)
    else:
        for key in _SHOWN:
            if (value := form[key]) is not None:
                text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
                print(f"{key + ':':13}{text}")
        if outcome.status == "ok" and not result:
            found = f"{outcome.value}, under another revision of {planned.problem}"
            print(f"{planned.objective + ':':12} {found}")
    if result and not as_json:
        print()
        print_result(result)
        print()
        curve = [
            (f"{seconds:.6f}", work, f"{value:.{planned.decimals}f}" if planned.decimals else value)
            for seconds, work, value in result.curve
        ]
        print_table(["CPU seconds", "evaluations", "best so far"], curve)
    if result:
        draw(result, gantt)


_SHOWN = (
    *("run_id", "study", "phase", "variant", "trial", "instance", "solver", "params", "budget"),
    *("seed", "started_at", "host", "cpu_model", "versions", "status", "error"),
)


def replay(run_id: options.RunId, store: options.Store = None) -> None:
    """Repeat a stored run, and fail if its result differs."""
    from pipeline import api
    from pipeline.study.replay import replay_run

    opened = api.open_store(store)
    with solver_faults():
        same, sentence = replay_run(opened, run_id)
    print(sentence)
    raise typer.Exit(0 if same else 1)
