"""Commands that run studies."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import options
from pipeline.cli.estimating import print_estimate
from pipeline.cli.output import command_line

if TYPE_CHECKING:
    from pipeline.study.plan import Plan

_CONF_HELP = "A study file, or a ready study such as quickstart."


def run(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=_CONF_HELP)],
    store: options.Store = None,
    workers: options.Workers = None,
    address: options.Address = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try the failed runs again.")
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Count the runs and CPU hours, advise on Slurm, and run nothing."
        ),
    ] = False,
    seeds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Use seeds 1 to N, not the file's.")
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Only the instances so named: 'ta00*'. Repeatable."),
    ] = None,
    requeue: options.Requeue = None,
    allow_failures: Annotated[
        bool, typer.Option("--allow-failures", help="Exit with 0 even if some runs failed.")
    ] = False,
) -> None:
    """Tune, compare and report. Run it again to resume."""
    from pipeline.api import store_path
    from pipeline.study.loading import load_plan

    plan = load_plan(study, seeds=seeds, only=only or [], store=store_path(store))
    if dry_run:
        given = {"--store": store, "--seeds": seeds, "--workers": workers}
        words = [f"{flag}={value}" for flag, value in given.items() if value]
        words += [f"--only={pattern}" for pattern in only or []]
        words += ["--retry-failed"] * retry_failed + ["--allow-failures"] * allow_failures
        print_estimate(plan, store, retry_failed, workers, ["shoplab", "run", study, *words])
    elif _carry_out(plan, store, workers, address, retry_failed, requeue) and not allow_failures:
        raise typer.Exit(1)


def tune(
    solver: Annotated[str, typer.Argument(metavar="SOLVER", help="A name, or file.py:function.")],
    instances: Annotated[
        list[str], typer.Argument(metavar="INSTANCES...", help="Files, names, ranges or sets.")
    ],
    runs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="At most this many tuning runs.")
    ] = None,
    work: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="The work of N whole runs; some may be shortened."),
    ] = None,
    settings: options.Settings = None,
    seconds: options.Seconds = None,
    ms_per_operation: options.MsPerOperation = None,
    iterations: options.Iterations = None,
    evaluations: options.Evaluations = None,
    method: Annotated[
        str | None, typer.Option(metavar="race|taguchi|random", help="[default: race]")
    ] = None,
    sampler: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="An Optuna sampler: tpe, cmaes, gp, qmc, module:Class."),
    ] = None,
    ablation: Annotated[
        bool, typer.Option("--ablation", help="Also measure what each changed parameter gained.")
    ] = False,
    wall_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop tuning after this long: 30m.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="Seeds of the comparison.")] = 5,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="[default: tune-SOLVER]")
    ] = None,
    format: options.Format = None,
    layout: options.Layout = None,
    problem: options.Problem = None,
    objective: options.Objective = None,
    store: options.Store = None,
    workers: options.Workers = None,
    address: options.Address = None,
    requeue: options.Requeue = None,
) -> None:
    """Tune on half the instances, and compare on the rest.

    A parameter given with --set is fixed. Without a budget, a run gets 0.2 ms per operation.
    """
    from pipeline.api import store_path
    from pipeline.study.loading import tuning_plan
    from solvers.api import load_instances

    budget = options.budget_from(seconds, ms_per_operation, iterations, evaluations)
    asked = {"problem": problem, "objective": objective}
    found = [
        one
        for each in instances
        for one in load_instances(each, format=format, layout=layout, **asked)
    ]
    how = {"runs": runs, "method": method, "wall_time": wall_time}
    how |= {"work": work, "sampler": sampler, "ablation": ablation or None}
    params = options.params_from(settings)
    plan = tuning_plan(solver, found, name, params, budget, seeds, how, store_path(store), asked)
    if _carry_out(plan, store, workers, address, retry_failed=False, requeue=requeue):
        raise typer.Exit(1)


def _carry_out(
    plan: "Plan",
    store: Path | None,
    workers: int | None,
    address: str | None,
    retry_failed: bool,
    requeue: int | None,
) -> int:
    """Gives the number of runs that failed."""
    from rich.console import Console

    from pipeline import api
    from pipeline.slurm import ending
    from pipeline.workers.pool import ClusterLost
    from solvers.api import say

    name, began = plan.spec.name, time.time()
    resuming = "The finished runs are stored: run the same command again to go on."
    if requeue:
        ending.check_requeue()
    try:
        status = api.carry_out(plan, store, workers, address, retry_failed)
    except KeyboardInterrupt as interrupt:
        say(f"{str(interrupt) or 'Interrupted.'} {resuming}")
        if requeue:
            ending.requeue(requeue, lambda: _has_runs_since(began, name, store), say)
        raise typer.Exit(130) from None
    except ClusterLost as error:
        print(f"error: {error} {resuming}", file=sys.stderr)
        raise typer.Exit(1) from None

    from pipeline.report.terminal import print_verdict

    study = api.open_store(store).study(name)
    print_verdict(study, Console(highlight=False))
    print(f"\nReport: {study.report_folder.absolute() / 'index.html'}\n\nNext:")
    steps = [
        (command_line("ui", store=store), "browse the runs in MLflow"),
        (command_line("export", name, "--output", "runs.csv", store=store), "a row for each run"),
        (command_line("status", name, store=store), "why runs failed; --retry-failed redoes them")
        if status.failed
        else (command_line("init", store=None), "start a study of your own"),
    ]
    width = max(len(command) for command, _ in steps)
    for command, purpose in steps:
        print(f"  {command:{width}}  # {purpose}")
    return status.failed


def _has_runs_since(moment: float, name: str, store: Path | None) -> bool:
    from pipeline.api import open_store

    opened, query = open_store(store), "SELECT 1 FROM runs WHERE epoch(finished_at) > ? LIMIT 1"
    return name in opened.names() and len(opened.study(name).query(query, [moment])) > 0
