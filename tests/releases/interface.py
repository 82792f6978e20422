"""Lists what programs can depend on, a line for each thing.

For a new release: python -m tests.releases.interface > tests/releases/VERSION/interface.txt
"""

import inspect

import typer

import shoplab
from pipeline.cli.main import app
from pipeline.report.settings import ReportSettings, Sensitivity
from pipeline.study import spec
from solvers.catalog import built_in_solver


def arguments():
    for name in shoplab.__all__:
        yield f"python {name}"
        value = getattr(shoplab, name)
        if inspect.isfunction(value) or value in (shoplab.Budget, shoplab.Param):
            for place, each in enumerate(inspect.signature(value).parameters.values()):
                where = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
                yield f"python {name}({each.name}{where})"


def options():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        flags = (flag for each in command.params for flag in each.opts if flag.startswith("-"))
        yield from (f"command {name} {flag}" for flag in flags)


def keys():
    sections = spec.StudySpec, spec.VariantSpec, spec.BudgetSpec, spec.TuneSpec, spec.LimitsSpec
    places = "study", "variant", "budget", "tune", "limits", "report", "sensitivity"
    for place, section in zip(places, [*sections, ReportSettings, Sensitivity], strict=True):
        yield from (f"key {place}.{key}" for key in section.model_fields)


def parameters():
    for name in shoplab.list_solvers():
        yield f"solver {name}"
        yield from (f"solver {name} {key}" for key in built_in_solver(name).parameters)


def interface():
    return [*arguments(), *options(), *keys(), *parameters()]


if __name__ == "__main__":
    print("\n".join(interface()))
