"""Commands about single instances."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import chdir, closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import options
from pipeline.cli.output import (
    draw,
    print_json,
    print_result,
    print_table,
    require_picture,
)
from solvers.errors import InputError, InvalidSchedule, OwnCodeFailed

_MAX_SCHEDULE_BYTES = 200_000_000


def solve(
    instances: Annotated[
        list[str],
        typer.Argument(metavar="INSTANCE...", help="A file, ta001, ta001..ta010, a set, ..."),
    ],
    solver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A solver, or file.py:function. [default: auto]"),
    ] = None,
    study: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Try a variant of this study, and show what happens."),
    ] = None,
    variant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which one, if the study has several.")
    ] = None,
    settings: options.Settings = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the random numbers.")] = 1,
    seconds: options.Seconds = None,
    ms_per_operation: options.MsPerOperation = None,
    iterations: options.Iterations = None,
    evaluations: options.Evaluations = None,
    as_json: options.Json = False,
    gantt: options.Gantt = None,
    format: options.Format = None,
    layout: options.Layout = None,
    problem: options.Problem = None,
    objective: options.Objective = None,
) -> None:
    """Solve instances with one solver, on one core.

    Without a budget, the solver stops by its own rule: see `shoplab solvers`.
    """
    from pipeline.cli.narration import Narrator
    from solvers import api
    from solvers.catalog import require_fit
    from solvers.solve import run_solver

    budget = options.budget_from(seconds, ms_per_operation, iterations, evaluations)
    require_picture(gantt)
    params, folder = options.params_from(settings), None
    reading, asked = (
        {"format": format, "layout": layout},
        {"problem": problem, "objective": objective},
    )
    with redirect_stdout(sys.stderr):  # a user's code may print; results alone go to stdout
        if study is not None:
            from pipeline.api import store_path
            from pipeline.study.trying import variant_to_try

            for key in (key for key, given in {"solver": solver, **asked}.items() if given):
                raise InputError(f"the study says which {key} to use. Leave out --{key}.")
            found, tried = variant_to_try(
                study, variant, instances, reading, params, budget, store_path(None)
            )
            chosen, params, budget = tried.solver, dict(tried.params), tried.budget
            folder = tried.source.folder()
        elif variant is not None:
            raise InputError("--variant needs the study that has it: add --study FILE.")
        else:
            found = [
                one for each in instances for one in api.load_instances(each, **reading, **asked)
            ]
            chosen = api.load_solver("auto" if solver is None else solver)
    if gantt and len(found) > 1:
        raise InputError(f"--gantt draws one instance, not {len(found)}. Pick one: file.txt#3.")
    resolved = chosen.resolve(params)
    for instance in found:
        require_fit(chosen, instance)
    for instance in found:
        narrator = Narrator(sys.stderr if as_json else sys.stdout)
        with redirect_stdout(sys.stderr), solver_faults(), chdir(folder or Path()):
            if chosen.in_process:
                result = api.solve(instance, chosen, params=resolved, budget=budget, seed=seed)
            else:
                with closing(narrator):
                    run = instance, chosen, resolved, budget, api.valid_seed(seed)
                    result = run_solver(*run, observer=narrator)
        print_json(result.to_dict()) if as_json else print_result(result)
        draw(result, gantt)


@contextmanager
def solver_faults() -> Iterator[None]:
    """An exception in a solver is a failed run. Show where it came from."""
    try:
        yield
    except OwnCodeFailed as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    except (InputError, InvalidSchedule):
        raise
    except Exception as error:
        from solvers.external.tracebacks import explain

        print(f"error: the solver failed: {explain(error)}", file=sys.stderr)
        raise typer.Exit(1) from None


def verify(
    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help="A file or a name.")],
    schedule: Annotated[
        Path,
        typer.Argument(metavar="SCHEDULE.json", help="`operations`, or a `sequence` of jobs."),
    ],
    format: options.Format = None,
    layout: options.Layout = None,
    problem: options.Problem = None,
    objective: options.Objective = None,
) -> None:
    """Check anyone's schedule, and print its value."""
    from solvers import api
    from solvers.describing import headline
    from solvers.files.text import read_text

    one = api.one_instance(
        instance, format=format, layout=layout, problem=problem, objective=objective
    )
    try:
        data = json.loads(read_text(schedule, _MAX_SCHEDULE_BYTES)[0])
    except json.JSONDecodeError as error:
        raise InputError(f"{schedule}, line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{schedule}: nested too deeply, or a number is too long.") from None
    if not isinstance(data, dict) or not data.keys() & {"operations", "sequence", "sequences"}:
        raise InputError(f"{schedule} needs a JSON object with `operations` or `sequence`.")
    for key, given, ours in (
        ("problem", problem, one.problem),
        ("objective", objective, one.objective),
    ):
        if given is None and isinstance(theirs := data.get(key), str) and theirs != ours:
            api.say(f"warning: {schedule} is for the {key} {theirs[:99]!r}, so give --{key}.")
    found = api.verified(one, data)
    print(f"{one.name}: valid, {headline(one, found.value, found.makespan)}")


def generate(
    context: typer.Context,
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help="Such as flowshop.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="The same as --KEY VALUE."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A folder, or a .json file for one instance. [default: standard output]",
        ),
    ] = None,
    list_settings: Annotated[
        bool, typer.Option("--list", help="List the problem's settings and their defaults.")
    ] = False,
) -> None:
    """Make random instances as the papers do.

    Each setting is an option: shoplab generate flowshop --jobs 50 --machines 10 --count 3 -o mine

    `shoplab solvers auto` names the built-in problems. Your own is written file.py:function.
    """
    from solvers import api
    from solvers.external.formulating import find_problem
    from solvers.problems.generate import describe_settings

    if list_settings:
        return print_table(
            ["setting", "default", "meaning"], describe_settings(find_problem(problem, Path()))
        )
    given = options.settings_from([*(settings or []), *_as_pairs(context.args)])
    made = api.generate(problem, **given)
    if output is None:
        for instance in made:
            print_json(instance.to_dict())
        return None
    if output.suffix.lower() != ".json":
        paths = [output / f"{re.sub(r'[/:]', '_', each.name)}.json" for each in made]
    elif len(made) == 1:
        paths = [output]
    else:
        raise InputError(f"{output} can hold one instance, not {len(made)}. Name a folder.")
    for path, instance in zip(paths, made, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(instance.to_dict()) + "\n", encoding="utf-8")
        print(path)
    return None


def _as_pairs(arguments: list[str]) -> list[str]:
    """`--max-wait 0..20` and `--max-wait=0..20` both become `max_wait=0..20`."""
    pairs, words = [], iter(arguments)
    for word in words:
        key, equals, value = word.partition("=")
        given = value if equals else next(words, None)
        if not key.startswith("--") or given is None:
            raise InputError(f"expected a setting and its value, as in --jobs 20, not {word!r}.")
        pairs.append(f"{key[2:].replace('-', '_')}={given}")
    return pairs
