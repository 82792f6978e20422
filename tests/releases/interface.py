"""Lists what programs can depend on, a line for each thing.

For a new release: python -m tests.releases.interface > tests/releases/VERSION/interface.txt
"""

import dataclasses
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


def public(kind):
    fields = [each.name for each in dataclasses.fields(kind)]
    return sorted(name for name in {*fields, *vars(kind)} if not name.startswith("_"))


def classes():
    """What a search is given, and what the functions return."""
    yield f"class Shop({', '.join(shoplab.Shop._fields)})"
    for name, method in vars(shoplab.Run).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            yield f"class Run.{name}({', '.join(inspect.signature(method).parameters)})"
    readable = []

    def search(shop, run):
        readable.extend(name for name in shoplab.Run.__annotations__ if hasattr(run, name))
        run.evaluate(range(shop.jobs))

    result = shoplab.solve("ta001", search)
    yield from (f"class Run.{name}" for name in readable)
    yield from (f"class Result.to_dict()[{key}]" for key in result.to_dict())
    for kind in shoplab.Result, shoplab.Instance, shoplab.Status, shoplab.Budget:
        yield from (f"class {kind.__name__}.{name}" for name in public(kind))
    for kind in shoplab.Result, shoplab.Instance, shoplab.Status:
        for place, each in enumerate(dataclasses.fields(kind)):
            yield f"class {kind.__name__}({each.name} at {place})"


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
    return [*arguments(), *classes(), *options(), *keys(), *parameters()]


if __name__ == "__main__":
    print("\n".join(interface()))
