"""The instances of a user's problem: its declared fields, among whatever else a file holds."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from solvers.errors import InputError
from solvers.external.declarations import Function
from solvers.external.names import name_of
from solvers.external.own_problem import OwnProblem
from solvers.files import vocabulary
from solvers.files.named_arrays import flattened, read_named, role_of, times_by_job
from solvers.files.own_reader import forms_in
from solvers.files.reading import Options, Reading
from solvers.objectives.registry import OBJECTIVES
from solvers.problems.fields import ASKED, DESCRIPTIVE, JOB_FIELDS
from solvers.problems.protocol import Problem
from solvers.problems.registry import PROBLEMS, built_in_problem


def has_fields(values: object, problem: OwnProblem) -> bool:
    return isinstance(values, Mapping) and all(key in values for key in problem.fields)


def declared_reader(problem: Problem | None) -> Function | None:
    return problem.code.declaration.reader if isinstance(problem, OwnProblem) else None


def read_declared(path: Path, problem: OwnProblem) -> list[Reading]:
    """With the problem's own `reader`."""
    function = declared_reader(problem)
    assert function
    name = name_of(function)
    forms = forms_in(problem.code.call(function, path.absolute()), name)
    return [read_returned(form, problem, name) for form in forms]


def read_returned(form: Mapping[str, Any], problem: OwnProblem, reader: str) -> Reading:
    reading = _reading(form, form, {key: key for key in problem.fields}, problem, by_reader=True)
    reading.how, reading.place = f"by {reader}", f"what {reader} returned"
    return reading


def read_own(values: Mapping[str, Any], problem: OwnProblem, options: Options) -> Reading:
    """From a JSON object or named arrays. A field may also have a name that shoplab knows it by."""
    flat = dict(flattened(values)) | {k: values[k] for k in problem.fields if k in values}
    sources = {key: _source(key, flat, problem) for key in problem.fields}
    if "problem" not in values and any(name not in flat for name in sources.values()):
        with suppress(InputError):  # the times may be a table of any name, or pairs
            usual = read_named(values, options)
            if has_fields(usual.fields, problem):
                return usual
    reading = _reading(values, flat, sources, problem)
    said = [f"`{key}` from `{name}`" for key, name in sources.items() if key != name]
    if problem.has_times and "problem" not in values:
        reading.fields["times"], turned = times_by_job(flat, sources["times"], options)
        said += [f"`{sources['times']}` with a row for each machine"] * turned
    elif options.layout == "machines":
        raise InputError(f"its arrays must be as {problem.name} declares them. Give no layout.")
    reading.how = ", ".join(said)
    return reading


def _source(key: str, flat: Mapping[str, Any], problem: OwnProblem) -> str:
    if key in flat:
        return key
    names = [
        name
        for name, value in flat.items()
        if name not in problem.fields and not vocabulary.may_be_rank(name)
        if role_of(name, value) == key
    ]
    return names[0] if len(names) == 1 else key


def _reading(
    values: Mapping[str, Any],
    flat: Mapping[str, Any],
    sources: Mapping[str, str],
    problem: OwnProblem,
    *,
    by_reader: bool = False,
) -> Reading:
    labels = set(DESCRIPTIVE)
    if not _is_written_for(values, problem, by_reader):
        labels.remove("best_known")
    if "times" not in problem.axes and not any("machine" in own for own in problem.axes.values()):
        labels.remove("machine_names")
    # The other names stay, so that a missing field's message can offer the nearest.
    others = {name: None for name in flat if name not in (*sources.values(), *labels, *ASKED)}
    fields = {key: flat.get(name) for key, name in sources.items() if name in flat}
    reading = Reading.of_form(others | {k: values[k] for k in labels if k in values} | fields)
    reading.problem = problem
    for name in others:
        why = " (the file does not say that it is this problem's)" * (name == "best_known")
        reading.ignored.append(f"`{str(name)[:60]}`{why}")
    return reading


def _is_written_for(values: Mapping[str, Any], problem: OwnProblem, by_reader: bool) -> bool:
    """Whether its `best_known` is this problem's cost. Names are only compared, never imported."""
    named, objective = values.get("problem"), values.get("objective")
    if objective not in (None, problem.objective.name):
        return False
    if named is not None:
        theirs, ours = (PurePosixPath(str(name)).name.split(":") for name in (named, problem.name))
        shared = min(len(theirs), len(ours))
        return str(named) not in PROBLEMS and theirs[-shared:] == ours[-shared:]
    usual = {*JOB_FIELDS, *(key for each in PROBLEMS for key in built_in_problem(each).fields)}
    return by_reader or objective not in (None, *OBJECTIVES) or not usual >= set(problem.fields)
