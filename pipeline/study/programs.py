"""A variant that is a program: finding it, and all that can be checked before it runs."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pipeline.study.spec import VariantSpec
from solvers.engine.budget import Budget
from solvers.errors import InputError, suggest
from solvers.external.bundle import files_in, locate, relative_name
from solvers.external.conventions import Conventions
from solvers.external.finding import find_program
from solvers.external.placeholders import odd_names
from solvers.external.program import Program
from solvers.external.source import Source
from solvers.problems.instance import Instance
from tuning.entries import names_in

#: A word that looks as if a parameter such as IG.Init were meant.
_DOTTED = re.compile(r"(?:--?[\w.-]+=)?\{([^\W\d]\w*(?:[.-]\w+)+)\}")


def program_source(given: VariantSpec, base: Path) -> Source:
    assert given.command
    if not (folder := locate(given.directory, base)).is_dir():
        raise InputError(f"there is no `directory` {folder}.")
    output = given.output.model_dump() if given.output else {}
    conventions = Conventions(
        input=given.input,
        stdin=given.stdin,
        switches=tuple(given.switches.items()),
        odd_names=odd_names([*given.command, output.get("file", "")], _parameters(given)),
        folders=_empty_folders(given.files, folder),
        **output,
    )
    return find_program(given.command, base=folder, files=given.files, conventions=conventions)


def _empty_folders(files: list[str], base: Path) -> tuple[str, ...]:
    inside = (path for name in files if (path := locate(name, base)).is_relative_to(base))
    empty = (path for path in inside if path.is_dir() and not any(files_in(path)))
    return tuple(relative_name(path, base) for path in empty)


def check_command(
    program: Program,
    given: VariantSpec,
    budget: Budget | None,
    instances: list[Instance],
) -> None:
    template, parameters = program.template, _parameters(given)
    # A spare switch is no mistake: a tuning's winner is pasted without its inactive parameters.
    for name in given.switches.keys() - parameters:
        hint = suggest(name, [each for each in parameters if each not in given.switches])
        if hint.startswith("Did you mean"):
            raise InputError(f"`switches` has {name!r}, which is no parameter. {hint}")
    for instance in instances:
        template.require(instance, parameters)
    template.check(parameters, budget or program.own_budget(instances[0].shop, {}))
    if budget and budget.ms_per_operation and instances[0].definition.opaque:
        raise InputError("an opaque instance has no operations, so give the budget in `seconds`.")


def require_values(program: Program, sometimes_absent: Iterable[str]) -> None:
    for name in (name for name in sometimes_absent if name in program.template.names):
        raise InputError(
            f"{{{name}}} has no value while {name} is not active. Give it a default under "
            "`params`, or write {params}, which leaves it out then."
        )


def warnings(
    name: str, program: Program, given: VariantSpec, budget: Budget | None
) -> Iterator[str]:
    template, used = program.template, program.template.names
    command = f"warning: the command of {name}"
    if budget and (untold := template.untold_limits(budget)):
        yield (
            f"{command} has no {untold}, so nothing holds it to the budget, and the verdict will "
            "say so."
        )
    if not (program.conventions.stdin or {"instance", "name", "instance_id"}.intersection(used)):
        yield f"{command} has no {{instance}} and no `stdin: true`, so it is given no instance."
    if "params" not in used or "params" in _parameters(given):
        for kind, names in ("in its grid", given.grid), ("tuned", _tuned(given)):
            for each in (each for each in names if each not in used):
                yield (
                    f"{command} never uses {each}, which is {kind}, so its values can only differ "
                    f"by chance. Add {{{each}}} or {{params}}."
                )
    for match in filter(None, map(_DOTTED.fullmatch, given.command or [])):
        if match[1] not in used:
            yield f"{command} gets {{{match[1]}}} as that very text, since it is no parameter."


def _tuned(given: VariantSpec) -> Iterable[str]:
    space = given.tune and given.tune.space
    return [name for key in space or {} for name in names_in(key)]


def _parameters(given: VariantSpec) -> list[str]:
    return list(dict.fromkeys([*given.params, *given.grid, *_tuned(given)]))
