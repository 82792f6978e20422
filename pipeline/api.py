"""The public functions about studies. Each command of the same name is a thin layer over one."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.store.store import Store
from pipeline.study.status import Status, Statuses, study_status
from solvers.api import CostLike, SolverLike, say
from solvers.engine.budget import Budget
from solvers.errors import InputError
from solvers.notebook import shown_as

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

    Args:
        study: A study file, the name of a ready study, or a study file's keys as a mapping. In a
            mapping, `instances` may hold `Instance` objects, and a variant's `solver`, the
            `problem` and the `objective` may each be the function itself.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.
        workers: How many runs at a time. By default one for each CPU, of this machine or of the
            Slurm job that this program is in.
        address: "HOST:PORT" or "auto": a Ray cluster to use in place of this machine.
        retry_failed: Try the runs again that failed before.

    Returns:
        The study's status. Failed runs raise nothing: look at its `failed`.

    Raises:
        InputError: If the study or an argument cannot be used, or the study is already running.
        RuntimeError: If Ray does not start, or the cluster is lost. The finished runs are stored.
        KeyboardInterrupt: After Ctrl-C, or when its Slurm job is about to end. The finished runs
            are stored.
    """
    from pipeline.study.loading import load_plan

    return carry_out(
        load_plan(study, store=store_path(store)), store, workers, address, retry_failed
    )


def tune(
    solver: SolverLike,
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
    problem: CostLike | None = None,
    objective: CostLike | None = None,
    work: int | None = None,
    sampler: str | None = None,
    ablation: bool = False,
) -> Status:
    """Tune a solver on half the instances, and compare it with its defaults on the rest.

    This is a study without a file, with the variants "default" and "tuned". It resumes like one.

    Args:
        solver: A name from `list_solvers`, "file.py:function", or the search itself.
        instances: A name, range, set, file, folder or pattern, or a list of those and of
            `Instance` objects. At least two must differ in their processing times.
        runs: At most this many tuning runs. By default 1,000.
        params: Parameters that are fixed and not tuned.
        budget: Of each run. By default 0.2 ms per operation.
        method: "race" (the default), "taguchi" or "random".
        seeds: Of the comparison: how many, counted from 1, or a list of them.
        name: The study's. By default "tune-", then the solver, and any problem and objective.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.
        workers: How many runs at a time. By default one for each CPU.
        address: "HOST:PORT" or "auto": a Ray cluster to use in place of this machine.
        problem: Read the instances as this problem, as for `load_instances`.
        objective: What to minimise, as for `load_instances`.
        work: A cap in whole runs' budgets, in place of `runs`. It lets a race shorten runs.
        sampler: What proposes a race's trials: "tpe", "cmaes", "gp", "qmc" or "module:Class".
        ablation: Also measure what each changed parameter gained.

    Returns:
        The study's status, with the best settings in `tuned["tuned"]`.

    Raises:
        InputError: If an argument cannot be used, or the solver has nothing to tune.
        RuntimeError: If Ray does not start, or the cluster is lost. The finished runs are stored.
        KeyboardInterrupt: Once the finished runs are stored.
    """
    from pipeline.study.loading import tuning_plan

    settings = {"runs": runs, "method": method, "work": work, "sampler": sampler}
    settings["ablation"] = ablation or None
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
    """Say how far the stored studies have come. They may be running in another process.

    Args:
        name: One study. By default all.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.

    Returns:
        A status for each study, in order of name. A notebook shows the list as a table.

    Raises:
        InputError: If there is no study of that name, or the store cannot be read.
    """
    if name is None and not store_path(store).exists():
        return Statuses()
    opened = open_store(store)
    names = [name] if name else opened.names()
    return Statuses(study_status(opened.study(each)) for each in names)


def load_runs(
    name: str, *, store: PathLike | None = None, curves: bool = False, schedules: bool = False
) -> "DataFrame":
    """Read a study's runs, of tuning and comparison. None of the study's own code is run.

    Args:
        name: The study's name.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.
        curves: Add the columns `curve_seconds`, `curve_evaluations` and `curve_value`. A run has
            an array in each, with a point for each recorded improvement. A failed run has None.
        schedules: Add the column `schedule`: the JSON form that `verify` accepts, or None for a
            run that failed or gave only a value.

    Returns:
        A pandas DataFrame with a row for each run, and the columns of `export`.

    Raises:
        InputError: If there is no such study, or the store has lost a schedule's instance.
    """
    from pipeline.study.frame import runs_frame

    return runs_frame(open_store(store), name, curves, schedules)


def export(
    name: str,
    output: PathLike | None = None,
    *,
    to_mlflow: str | None = None,
    experiment: str | None = None,
    schedules: PathLike | None = None,
    at: float | str | None = None,
    store: PathLike | None = None,
) -> int:
    """Write a row for each of a study's runs to a file, or copy the runs to an MLflow server.

    Args:
        name: The study's name.
        output: A .parquet or .csv file, which is replaced if it exists.
        to_mlflow: The server's URI, in place of `output`. A copy can be repeated, and then adds
            only what is missing. Artifacts that the server does not take are named at the end.
        experiment: The experiment's name on that server. By default the study's.
        schedules: A folder for the best checked schedule of each instance, as `verify` reads it.
            It may be given alone, or with either of the others.
        at: A share of the budget, such as 0.25 or "1/3". The file has the runs as they stood then.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.

    Returns:
        How many runs were written, or with `schedules` alone how many schedules.

    Raises:
        InputError: If there is no such study, a place cannot be written to, none is given, or
            both a file and a server are.
    """
    if (output is None) == (to_mlflow is None) and (schedules is None or output is not None):
        raise InputError(
            "give either a file to write (--output) or a server (--to-mlflow). A folder for the "
            "best schedules (--schedules) goes with either, or alone."
        )
    if at is not None and (output is None or schedules is not None):
        raise InputError("--at goes with --output alone, since only final schedules are stored.")
    if experiment is not None and to_mlflow is None:
        raise InputError("--experiment names an experiment on a server, so it needs --to-mlflow.")
    study = open_store(store).study(name)
    if schedules is not None:
        from pipeline.publishing.schedules import export_schedules

        written = export_schedules(open_store(store), study, Path(schedules).expanduser(), say)
        if output is None and to_mlflow is None:
            return written
    if output is not None:
        from pipeline.store.export import export_runs
        from pipeline.store.shares import sixtieths_of

        sixtieths = None if at is None else sixtieths_of(at)
        return export_runs(study, Path(output).expanduser(), sixtieths)
    from pipeline.tracking.copy import copy_to_mlflow

    return copy_to_mlflow(study, str(to_mlflow), experiment, say)


def archive(name: str, output: PathLike, *, store: PathLike | None = None) -> Path:
    """Pack a study into one zip file, from which others can rerun, replay and report it.

    All of it comes from the store, as the study was last run. The archive is then checked, which
    imports the study's code. What was found is printed, and is in the archive's README.

    Args:
        name: The study's name.
        output: A .zip file, which is replaced if it exists.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.

    Returns:
        The path of the file.

    Raises:
        InputError: If there is no such study, it is running or damaged, or the file cannot be
            written.
    """
    from pipeline.publishing.archive import write_archive

    write_archive(open_store(store), name, path := Path(output).expanduser(), say)
    return path


def report(
    name: str | Sequence[str], output: PathLike | None = None, *, store: PathLike | None = None
) -> Path:
    """Write a study's report: index.html, with its tables and figures as files beside it.

    Args:
        name: The study's name, or a list of names for one report on those studies together.
        output: A folder. By default one in the store.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.

    Returns:
        The path of index.html.

    Raises:
        InputError: If there is no such study, the studies have different objectives, or the
            folder cannot be written to.
    """
    from pipeline.report.build import write_report

    opened = open_store(store)
    if not (names := [name] if isinstance(name, str) else list(dict.fromkeys(name))):
        raise InputError("name a study to report on.")
    study, *more = map(opened.study, names)
    usual = opened.joint_report_folder(names) if more else study.report_folder
    return write_report(
        study, opened, usual if output is None else Path(output).expanduser(), *more
    )


def replay(run_id: str, *, store: PathLike | None = None) -> bool:
    """Repeat a stored run in this process. That runs the code which the store holds for it.

    Where a solver cannot be repeated exactly, its stored schedule is checked again instead.

    Args:
        run_id: The run's id, as in `load_runs`, or a start of it that no other run has.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.

    Returns:
        Whether the result is the same.

    Raises:
        InputError: If no run or several have that id, or the run had failed.
    """
    from pipeline.study.replay import replay_run

    return replay_run(open_store(store), run_id)[0]


def ui(
    name: str | None = None,
    *,
    port: int | None = None,
    host: str = "127.0.0.1",
    store: PathLike | None = None,
) -> None:
    """Serve the MLflow UI on the store and print a link to each study, until interrupted.

    Args:
        name: Print only this study's link.
        port: By default 5000, or the next free one.
        host: The address to listen on. The UI has no login, so keep it on loopback.
        store: The store's folder. By default $SHOPLAB_STORE, or else ./shoplab-store.

    Raises:
        InputError: If there is no such store or study, or the port cannot be used.
        ChildProcessError: If MLflow's server stops by itself.
    """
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
    from pipeline.study.meters import study_console
    from pipeline.workers.connect import cluster_address

    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}.")
    options = Options(workers, cluster_address(address), retry_failed)
    opened = Store(store_path(store), create=True)
    try:
        run_plan(plan, opened, options, study_console())
        study = opened.study(plan.spec.name)
        clear_abandoned_drafts(study.report_folder)
        if not is_current(study):
            say("Writing the report.")
            report(plan.spec.name, store=store)
    except KeyboardInterrupt as interrupt:
        why = str(interrupt) or "Interrupted."
        shown_as(interrupt, f"{why} The finished runs are stored: run it again to go on.")
        raise
    return study_status(study)
