"""The command that writes a first study file."""

import os
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.output import command_line
from solvers.errors import InputError

_TEMPLATE = Path(__file__).with_name("template.yaml")


def init(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Where to write it.  [default: study.yaml]"),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
    from_irace: Annotated[
        Path | None,
        typer.Option(metavar="SCENARIO", help="Write the study that tunes this irace scenario."),
    ] = None,
) -> None:
    """Write a commented study file to start from."""
    if path and output and path != output:
        raise InputError(f"both {path} and {output} are named as the file to write. Keep one.")
    path = path or output or Path()
    path = path / "study.yaml" if path.is_dir() else path
    if os.path.lexists(path):
        other = "--output other.yaml" if from_irace else "shoplab init other.yaml"
        raise InputError(f"{path} exists already. Name another file: {other}")
    if from_irace:
        _import(from_irace / "scenario.txt" if from_irace.is_dir() else from_irace, path)
    else:
        _write(path, _TEMPLATE.read_text("utf-8"))
        print(f"Wrote {path}. Edit it, then: {command_line('run', str(path), store=None)}")


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)


def _import(scenario: Path, path: Path) -> None:
    from pipeline.irace.study import import_scenario
    from pipeline.study.loading import load_plan

    text, summary, notes = import_scenario(scenario, path)
    _write(path, text)
    if not notes.faults:
        try:
            load_plan(path)
        except InputError as error:
            notes.faults.append(str(error))
    print(f"Wrote {path}. {summary}")
    for title, items in notes.by_title().items():
        print("", title, *(f"  - {item}" for item in items), sep="\n")
    if notes.faults:
        print(f"\nWhen that is done, delete {path} and import again, or edit it to match.")
    print(f"\nNext: {command_line('run', str(path), store=None)}")
