"""Reads and validates a space: the study's, or else the one that the solver declares."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from solvers.engine.constraints import holds, require_known
from solvers.engine.expressions import Expression, parse
from solvers.engine.parameters import Value
from solvers.engine.search import Search
from solvers.engine.solver import Solver
from solvers.errors import InputError, suggest
from tuning.dimensions import Choice, DependentRange, Dimension
from tuning.entries import EntryReader, names_in
from tuning.settings import TuneSettings
from tuning.space import Params, Space
from tuning.starts import starting_configuration

#: For every parameter, a value of each type that it can have.
_Samples = dict[str, list[Value]]


def read_space(solver: Solver, fixed: Mapping[str, Any], settings: TuneSettings) -> Space:
    """The message of an InputError starts with the key at fault."""
    given = settings.space is not None
    entries = _own_entries(solver, settings) if settings.space is None else settings.space
    reader = EntryReader(solver, fixed, given)
    dimensions = _dimensions(reader, entries)
    with _at("params"):
        defaults = solver.resolve(fixed)
    dimensions = _parents_first(_that_can_matter(dimensions, defaults, given))
    if not dimensions:
        reason = "it is empty" if given else f"{solver.name} has no search range that is not fixed"
        raise InputError(
            f"space: there is nothing to tune, as {reason}. "
            "Name a parameter and its values, as in `space: {NAME: [1, 2, 4]}`."
        )
    samples = _samples(dimensions, defaults)
    for dimension in dimensions:
        _try_expressions(dimension, samples)
    space = Space(solver, tuple(dimensions), defaults, (*solver.constraints, *settings.constraints))
    _require_same_fields(space)
    with _at("constraints"):
        _try_constraints(space, samples)
    space = replace(space, starts=_starts(space, reader, settings.start))
    with _at("constraints" if space.constraints else "space"):
        space.any_valid()
    return space


@contextmanager
def _at(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _own_entries(solver: Solver, settings: TuneSettings) -> Mapping[str, Any]:
    if settings.method == "taguchi" and solver.levels:
        return solver.levels
    entries = dict(solver.space)
    covered = {name for key in entries for name in names_in(key)}
    for name, parameter in solver.parameters.items():
        search = parameter.declared.search
        if search is None or name in covered:
            continue
        if parameter.choices is None and parameter.kind is not str and len(search) == 2:
            entries[name] = {"low": search[0], "high": search[1], "log": parameter.declared.log}
        else:
            entries[name] = list(search)
    return entries


def _dimensions(reader: EntryReader, entries: Mapping[str, Any]) -> list[Dimension]:
    dimensions, taken = [], set[str]()
    for key, entry in entries.items():
        with _at(f"space.{key}"):
            if dimension := reader.dimension(key, entry):
                if twice := taken.intersection(dimension.names):
                    raise InputError(f"{min(twice)} is in the space twice.")
                dimensions.append(dimension)
                taken.update(dimension.names)
    return dimensions


def _that_can_matter(dimensions: list[Dimension], defaults: Params, given: bool) -> list[Dimension]:
    """Less those whose `when` lists values that a parameter never has."""
    owners = {name: each for each in dimensions for name in each.names}
    for each in dimensions:
        for name, wanted in each.when.among.items():
            with _at(f"space.{each.name}.when"):
                _require_known(name, [*owners, *defaults])
                if _can_be(owners.get(name), name, wanted, defaults):
                    continue
                if given:
                    raise InputError(
                        f"it matters only when {name} is one of {list(wanted)}, which it never "
                        f"is. Give {name} such a value, or take {each.name} out of the space."
                    )
            return _that_can_matter([d for d in dimensions if d is not each], defaults, given)
    return dimensions


def _require_known(name: str, known: list[str]) -> None:
    if name not in known:
        raise InputError(f"there is no parameter {name!r}. {suggest(name, set(known))}")


def _can_be(
    owner: Dimension | None, name: str, wanted: tuple[Value, ...], defaults: Params
) -> bool:
    if owner is None:
        return defaults[name] in wanted
    if isinstance(owner, Choice):
        return any(option[owner.names.index(name)] in wanted for option in owner.options)
    if not owner.whole and owner.digits is None:
        raise InputError(
            f"{name} is a real range, so it never equals a value. Make it a list, or compare it, "
            f'as in `when: "{name} > 0.5"`.'
        )
    if isinstance(owner, DependentRange):
        return True
    return any(owner.locate({name: value}) is not None for value in wanted)


def _parents_first(dimensions: list[Dimension]) -> list[Dimension]:
    owner = {name: at for at, each in enumerate(dimensions) for name in each.names}
    parents = {
        at: [owner[name] for name in each.parents if name in owner]
        for at, each in enumerate(dimensions)
    }
    try:
        order = list(TopologicalSorter({at: [] for at in parents} | parents).static_order())
    except CycleError as error:
        circle = " and ".join(dimensions[at].name for at in error.args[1][1:])
        raise InputError(
            f"space: the `when`, `low` or `high` of {circle} goes round in a circle."
        ) from None
    return [dimensions[at] for at in order]


def _samples(dimensions: list[Dimension], defaults: Params) -> _Samples:
    samples: _Samples = {name: [value] for name, value in defaults.items()}
    for each in dimensions:
        options = each.options if isinstance(each, Choice) else [(1 if each.whole else 1.0,)]
        for name, values in zip(each.names, zip(*options, strict=True), strict=True):
            samples[name] = list({type(value): value for value in values}.values())
    return samples


def _variations(names: Iterable[str], samples: _Samples) -> list[Params]:
    """So that text where a number is needed shows now, and not in some rare trial."""
    first = {name: samples[name][0] for name in names}
    return [first, *(first | {name: value} for name in first for value in samples[name][1:])]


def _try_expressions(dimension: Dimension, samples: _Samples) -> None:
    if condition := dimension.when.expression:
        with _at(f"space.{dimension.name}.when"):
            condition.require_known(samples)
            for params in _variations(condition.names, samples):
                condition.truth(params)
    if isinstance(dimension, DependentRange):
        with _at(f"space.{dimension.name}"):
            for limit in dimension.low, dimension.high:
                if isinstance(limit, Expression):
                    limit.require_known(samples)
            for params in _variations(dimension.limit_names, samples):
                dimension.between(params)


def _try_constraints(space: Space, samples: _Samples) -> None:
    for constraint in space.constraints:
        require_known(constraint, samples)
        holds(constraint, {name: values[0] for name, values in samples.items()} | space.kept)
    names = (name for constraint in space.constraints for name in parse(constraint).names)
    for params in _variations(names, samples):
        all(holds(constraint, params) for constraint in space.constraints)


def _require_same_fields(space: Space) -> None:
    """Numba cannot compile a search that names a field which its parameters lack."""
    compiled = isinstance(space.solver, Search) and hasattr(space.solver.search, "py_func")
    for name in space.names:
        if compiled and name not in space.always_present:
            raise InputError(
                f"space.{name}: {space.solver.name} is compiled, so it needs {name} even while "
                "that is inactive. Give it a default under the variant's `params`."
            )


def _starts(space: Space, reader: EntryReader, entries: list[dict[str, Any]]) -> tuple[Params, ...]:
    """Each configuration once."""
    starts = {}
    for index, entry in enumerate(entries):
        with _at(f"start[{index}]"):
            for name in entry:
                _require_known(name, [*space.names, *space.fixed])
            given = {n: reader.value(n, value) for n, value in entry.items() if value is not None}
            params = starting_configuration(space, given)
        starts[space.key(params)] = params
    return tuple(starts.values())
