"""The public functions about studies. Each command of the same name is a thin layer over one."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from pipeline.store.store import Store
from pipeline.study.status import Status, study_status
from solvers.api import say
from solvers.engine.budget import Budget
from solvers.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from pipeline.study.plan import Plan
    from solvers.problems.instance import Instance

PathLike = str | os.PathLike[str]


def run(
    study: PathLike | Mapping[str, Any],
    *,
    store: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    retry_failed: bool = False,
) -> Status:
    """Tune, compare and report. Run it again to resume: only what is missing is done.

    `study` is a study file, the name of a ready study, or a study file's keys as a mapping.
    Failed runs raise nothing: look at the result's `failed`.
    """
    from pipeline.study.loading import load_plan

    return carry_out(load_plan(study), store, workers, address, retry_failed)


def tune(
    solver: str,
    instances: "Sequence[Instance | PathLike] | PathLike",
    *,
    runs: int | None = None,
    params: Mapping[str, Any] | None = None,
    budget: Budget | None = None,
    method: str | None = None,
    seeds: int | Sequence[int] = 5,
    name: str | None = None,
    store: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    problem: str | None = None,
    objective: str | None = None,
) -> Status:
    """A study without a file: tune on half the instances, and compare on the rest.

    The best settings are the result's `tuned["tuned"]`. `params` are fixed and not tuned.
    """
    from pipeline.study.loading import tuning_plan

    settings = {"runs": runs, "method": method}
    path = store_path(store)
    plan = tuning_plan(
        solver,
        instances,
        name,
        params or {},
        budget,
        seeds,
        settings,
        path,
        {"problem": problem, "objective": objective},
    )
    return carry_out(plan, store, workers, address)


def status(name: str | None = None, *, store: PathLike | None = None) -> list[Status]:
    """The progress of one study, or of all in the store."""
    if name is None and not store_path(store).exists():
        return []
    opened = open_store(store)
    return [study_status(opened.study(each)) for each in ([name] if name else opened.names())]


def load_runs(name: str, *, store: PathLike | None = None) -> "DataFrame":
    """A study's runs as a pandas DataFrame, with the columns of `export`."""
    from pipeline.store.export import export_table

    return export_table(open_store(store).study(name)).to_pandas()


def export(
    name: str,
    output: PathLike | None = None,
    *,
    to_mlflow: str | None = None,
    store: PathLike | None = None,
) -> int:
    """Write a row for each run to a .parquet or .csv file, or copy them to an MLflow server.

    Returns how many runs were written. A copy can be repeated, and then adds only what is missing.
    """
    if (output is None) == (to_mlflow is None):
        raise InputError("give either a file to write (--output) or a server (--to-mlflow).")
    study = open_store(store).study(name)
    if output is not None:
        from pipeline.store.export import export_runs

        return export_runs(study, Path(output).expanduser())
    from pipeline.tracking.copy import copy_to_mlflow

    return copy_to_mlflow(study, str(to_mlflow), say)


def report(name: str, output: PathLike | None = None, *, store: PathLike | None = None) -> Path:
    """Write a study's report, by default into the store, and return the path of its page."""
    from pipeline.report.build import write_report

    opened = open_store(store)
    study = opened.study(name)
    folder = study.report_folder if output is None else Path(output).expanduser()
    return write_report(study, opened, folder)


def replay(run_id: str, *, store: PathLike | None = None) -> bool:
    """Repeat a stored run, and say whether its result is the same."""
    from pipeline.study.replay import replay_run

    return replay_run(open_store(store), run_id)[0]


def ui(
    name: str | None = None,
    *,
    port: int | None = None,
    host: str = "127.0.0.1",
    store: PathLike | None = None,
) -> None:
    """Serve the MLflow UI on the store and print a link to each study, until interrupted."""
    from pipeline.tracking.server import serve

    def ready(links: list[tuple[str, str]]) -> None:
        for study, link in links:
            print(f"{study}: {link}", flush=True)

    serve(open_store(store), port=port, host=host, study=name, ready=ready)


def store_path(store: PathLike | None) -> Path:
    return Path(store or os.environ.get("SHOPLAB_STORE") or "shoplab-store").expanduser()


def open_store(store: PathLike | None) -> Store:
    return Store(store_path(store))


def carry_out(
    plan: "Plan",
    store: PathLike | None,
    workers: int | None,
    address: str | None,
    retry_failed: bool = False,
) -> Status:
    from pipeline.report.drafts import clear_abandoned_drafts
    from pipeline.report.freshness import is_current
    from pipeline.study.driver import Options, run_plan
    from pipeline.workers.connect import cluster_address

    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}.")
    options = Options(workers, cluster_address(address), retry_failed)
    opened = Store(store_path(store), create=True)
    run_plan(plan, opened, options, Console(stderr=True))
    study = opened.study(plan.spec.name)
    clear_abandoned_drafts(study.report_folder)
    if not is_current(study):
        say("Writing the report.")
        report(plan.spec.name, store=store)
    return study_status(study)
