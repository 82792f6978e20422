"""Makes a whole, valid configuration of each entry of `start:`."""

from collections.abc import Mapping

from solvers.engine.constraints import holds
from solvers.engine.parameters import Value
from solvers.errors import InputError
from tuning.dimensions import Axis, Choice, Range
from tuning.space import Option, Params, Space


def starting_configuration(space: Space, given: Mapping[str, Value]) -> Params:
    """What it leaves out comes from the defaults."""
    params = space.build(lambda column, axis: _option(axis, given, space.defaults))
    active = {name for axis in space.axes(params) if axis for name in axis.names}
    for name, value in given.items():
        # A tuning's `params:` block may be pasted here, and that also lists what was not tuned.
        if name in active or (name in space.defaults and _same(value, space.defaults[name])):
            continue
        if name in space.fixed:
            raise InputError(
                f"{name} is not tuned, so it cannot be {value!r}: it is always "
                f"{space.fixed[name]!r}. Leave it out, or add it to `space`."
            )
        raise InputError(
            f"{name} is inactive in this configuration, so its value would have no effect. "
            "Leave it out."
        )
    for constraint in space.constraints:
        if not holds(constraint, params):
            raise InputError(f"it breaks the constraint {constraint!r}.")
    return params


def _option(axis: Axis, given: Mapping[str, Value], defaults: Params) -> Option:
    if axis.empty:
        raise InputError(f"it leaves no value between the `low` and the `high` of {axis.name}.")
    for name in axis.names:
        if name not in given and name not in defaults:
            raise InputError(f"{name} is active and has no default, so it needs a value.")
    values = [given[name] if name in given else defaults[name] for name in axis.names]
    if option := _listed(axis, values) if isinstance(axis, Choice) else _in_range(axis, values[0]):
        return option
    found = ", ".join(map(repr, values))
    if given.keys().isdisjoint(axis.names):
        raise InputError(
            f"it leaves out {axis.name}, whose default {found} is outside the space. "
            f"Give it {_allowed(axis)}."
        )
    raise InputError(f"{axis.name} must be {_allowed(axis)}, not {found}.")


def _listed(choice: Choice, values: list[Value]) -> Option:
    alike = [option for option in choice.options if all(map(_same, option, values))]
    return min(alike, key=lambda option: list(option) != values, default=None)


def _in_range(axis: Range, value: Value) -> Option:
    try:
        number = value if type(value) is int else float(str(value))
    except ValueError:
        return None
    if axis.locate({axis.name: number}) is None:
        return None
    return (int(number) if axis.whole else number + 0.0,)


def _same(first: Value, second: Value) -> bool:
    """Quotes around a number are easily forgotten."""
    return first == second or str(first) == str(second)


def _allowed(axis: Axis) -> str:
    if isinstance(axis, Range):
        return f"a {'whole ' * axis.whole}number from {axis.low} to {axis.high}"
    listed = [", ".join(map(repr, option)) for option in axis.options[:12]]
    return f"one of {'; '.join(listed)}{' and more' * (len(axis.options) > 12)}"
