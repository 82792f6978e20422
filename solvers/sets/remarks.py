"""What a user should hear, once for an entry, about reading it under a problem and an objective."""

from collections.abc import Iterator, Sequence

from solvers.engine.features import Feature
from solvers.problems.instance import Instance
from solvers.sets.members import SETS, Member, members_of


def on_formulation(written: Sequence[Instance], found: Sequence[Instance]) -> Iterator[str]:
    """`found` holds the `written` instances as they come out."""
    undeclared: dict[str, None] = {}
    for before, after in zip(written, found, strict=True):
        if after.own_problem and not before.own_problem:
            keys = before.definition.write(before)
            undeclared |= {f"`{key}`": None for key in keys if key not in after.definition.fields}
    if undeclared:
        yield f"{found[0].problem} does not declare {', '.join(undeclared)}, so that is ignored."
    if unweighted := list(filter(lacks_weights, found)):
        first, more = unweighted[0], len(unweighted) - 1
        who = f"{first.name} and {more} more have" if more else f"{first.name} has"
        yield f"{who} no weights, so {first.objective} takes each job's as 1."


def lacks_weights(instance: Instance) -> bool:
    """Under a built-in objective that weighs the jobs."""
    weighted = Feature.WEIGHTED_SUM in instance.features and "weights" in instance.criterion.uses
    return weighted and "weights" not in instance.extras


def on_members(reference: str, members: Sequence[Member], first: Instance) -> Iterator[str]:
    own = SETS[members[0].set]
    if first.best_known is None and own.objective != first.objective == "makespan":
        yield f"{reference} has best-known values for the objective {own.objective}, not makespan."
    if ".." in reference and "/" not in reference:
        ends = {members[0].name.lower(), members[-1].name.lower()}
        for name in SETS if own.origin and ends != {members[0].name.lower()} else ():
            if name != members[0].set and ends <= members_of(name).keys():
                yield (
                    f"{reference} is {len(members)} instances of {members[0].set}. For all of "
                    f"that range, write {name}/{reference}"
                )


def where_to_find(problem: str) -> str:
    """A sentence that points to a problem's built-in benchmarks, if it has any."""
    for name, each in SETS.items():
        if each.problem == problem and each.factories:
            example = next(iter(members_of(name)))
            return f" The set {name} has Taillard's instances as that problem, such as {example}."
    return ""
