"""An instance from named values: those of MiniZinc, OPL, `name =` blocks and other people's JSON.

Every array must be understood or known to be harmless. To read a further field, give it a line in
`_ROLES`, and take it in `read_named`.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from solvers.engine.shop import Ints
from solvers.errors import InputError
from solvers.files import vocabulary
from solvers.files.job_data import JobList, take_job_data
from solvers.files.lookalikes import refuse_mixed
from solvers.files.pairs import (
    names_each_machine,
    pairs_reading,
    routes_reading,
    visits_each_machine,
)
from solvers.files.reading import ASK_LAYOUT, Options, Reading, UnknownLayout
from solvers.problems.arrays import shown, whole_array, whole_number
from solvers.problems.fields import DESCRIPTIVE, JOB_FIELDS
from solvers.problems.limits import MAX_TABLE

_COUNT = "(?:(?:n|nb|nbr|no|nr|num|number|total) ?(?:of )?)?{}(?: (?:count|num|number))?"
_ARRAY = "(?:(?:jobs?|op|operation|task) ?)?(?:{})(?: ?(?:matrix|table|data))?"

#: What a name stands for, by its words. For each role, how many dimensions its value may have.
_ROLES = {
    "jobs": (_COUNT.format("(?:jobs?|n)"), (0,)),
    "machines": (_COUNT.format("(?:machines?|mchs?|mach|res|resources|m)"), (0,)),
    "stages": (_COUNT.format("stages?"), (0,)),
    "parallel": (_COUNT.format("machines") + "(?: (?:per|in|at) stage)?", (1,)),
    "times": (
        _ARRAY.format("(?:(?:processing|process|proc|p) ?)?(?:times?|durations?)|dur|pt?|p ?ij"),
        (1, 2),
    ),
    "routes": (
        _ARRAY.format(
            "(?:machines? ?)?(?:routes?|routings?|orders?|sequences?)|machines?(?: ids?)?|mc"
        ),
        (2,),
    ),
    "setups": (_ARRAY.format("(?:set ?ups?|changeovers?)(?: ?times?)?|sdst"), (2, 3)),
    "factories": (_COUNT.format("(?:factories|f)") + "|(?:n|nb|num) ?factory|factory count", (0,)),
    "due": (_ARRAY.format("due(?: ?(?:date|time)s?)?|dd|deadlines?|d ?j?"), (1,)),
    "weights": (_ARRAY.format("weights?|priority|priorities|w ?j?"), (1,)),
}
#: A remark on the instance, which is no part of the problem.
_REMARK = r"(?:\w+ )*(?:names?|ids?|labels?|seeds?|bounds?|notes?|comments?|tags|authors?)"
_SOLUTION = "solutions?|(?:best|optimal) .*"
_OTHER_PROBLEM = "(?:open ?shop|no ?(?:wait|idle)|blocking|distributed).*"
#: A single value that does change the problem. Any other is only reported as ignored.
_RULE = (
    r"(?:\w+ )*(?:n?(?:b|um)?factor(?:y|ies)|n?f|buffers?|blocking|no ?(?:wait|idle)|capacity"
    r"|set ?ups?|changeovers?|transport\w*|travel|release|ready|wait|lag|workers|operators|agvs?)"
    r"(?: \w+)*|machines (?:per|in|at) .*"
)
#: The roles that make another problem of a flow shop.
_ADDITIONS = ("setups", "parallel", "factories")
_WRAPPER = "data|instance|meta(?: ?data)?|info|param(?:eter)?s"


class _Named(NamedTuple):
    name: str
    value: Any

    def __str__(self) -> str:
        return f"`{self.name[:60]}`" if self.name else "the list"

    def cells(self) -> list[str]:
        return ["" if each is None else str(each) for each in self.value]

    def numbers(self) -> Ints:
        """A message names the first entry that does not fit the shape of the first ones."""
        shape = _shape(self.value)
        if not 0 < np.prod(shape, dtype=float) <= MAX_TABLE:
            raise InputError(f"{self} needs from 1 to {MAX_TABLE:,} numbers.")
        axes = [(size, "place") for size in shape]
        try:
            return whole_array(self.value, self.name[:60] or "list", axes)
        except InputError as error:
            raise UnknownLayout(str(error)) from None


def read_named(values: Mapping[str, Any], options: Options) -> Reading:
    roles, by_job, unknown, ignored = _by_role(
        {k: v for k, v in values.items() if k not in DESCRIPTIVE}
    )
    # The only array that could hold the times does, whatever it is called.
    guessed = "times" not in roles and len(unknown) == 1 and len(_shape(unknown[0].value)) in (2, 3)
    if guessed:
        roles["times"] = unknown.pop()
    for each in unknown:
        raise UnknownLayout(
            f"shoplab does not know what {each} means, and it may change the problem. Remove it "
            "if it does not, or write the JSON form, which has a `problem`."
        )
    if "times" not in roles:
        raise UnknownLayout("no name such as `times` or `durations` has the processing times.")
    wary = guessed and options.format not in ("matrix", "bare")
    reading = _shop(roles, options, wary, {len(each.value) for each in by_job})
    if roles.keys() & set(_ADDITIONS):
        _add_to_flow_shop(reading, roles)
    reading.fields |= {key: values[key] for key in DESCRIPTIVE if key in values}
    reading.name = None if values.get("name") is None else str(values["name"])
    reading.ignored = ignored + list(map(str, by_job))
    objective = str(values.get("objective") or "makespan")
    if "best_known" in values and not vocabulary.matches("(?:.* )?(?:makespan|c ?max)", objective):
        del reading.fields["best_known"]
        reading.ignored.append(f"`best_known` (it is for {shown(objective)})")
    take_job_data(reading, (JobList(each.name, str(each), each.cells()) for each in by_job))
    return reading


def role_of(name: str, value: Any) -> str | None:
    """What the name stands for, if the value has the dimensions for it."""
    dimensions = len(_shape(value))
    for role, (words, allowed) in _ROLES.items():
        if dimensions in allowed and vocabulary.matches(words, name):
            return None if isinstance(value, Mapping) else role
    return None


def times_by_job(values: Mapping[str, Any], name: str, options: Options) -> tuple[Any, bool]:
    """A user's problem's times, which may be real, and whether the file has them by machine."""
    source = _Named(name, values.get(name))
    shape = _shape(source.value)
    if len(shape) != 2 or any(_shape(row) != shape[1:] for row in source.value):
        return source.value, False  # the problem explains it
    counts = {role_of(k, v): v for k, v in values.items() if type(v) is int}
    sizes = counts.get("jobs"), counts.get("stages", counts.get("machines"))
    fits_turned = all(size in (None, found) for size, found in zip(sizes, shape[::-1], strict=True))
    turned = any(sizes) and fits_turned and shape[0] != shape[1]
    if name == "times" and not options.layout and not turned:
        return source.value, False  # as the problem declares them
    if _layout(source, np.empty(shape, np.int64), None, sizes, options, set()) == "jobs":
        return source.value, False
    return [list(row) for row in zip(*source.value, strict=True)], True


def _shape(value: Any) -> list[int]:
    if not isinstance(value, list):
        return []
    return [len(value), *(_shape(value[0]) if value else [])]


def flattened(values: Mapping[str, Any]) -> Iterator[_Named]:
    for name, value in values.items():
        if isinstance(value, Mapping) and vocabulary.matches(_WRAPPER, name):
            yield from flattened(value)
        else:
            yield _Named(name, value)


class _Sorted(NamedTuple):
    roles: dict[str, _Named]
    by_job: list[_Named]  # due dates and weights, or what looks like them
    unknown: list[_Named]
    ignored: list[str]


def _by_role(values: Mapping[str, Any]) -> _Sorted:
    roles: dict[str, _Named] = {}
    by_job, unknown, ignored = [], [], []
    for each in flattened(values):
        name, value = each
        if isinstance(value, range) or (vocabulary.matches("jobs|machines", name) and _lists(each)):
            value = len(value)
        dimensions, single = len(_shape(value)), not isinstance(each.value, list | Mapping)
        role = role_of(name, value)
        if value in (None, [], {}):
            ignored.append(str(each))
        elif role in JOB_FIELDS:
            by_job.append(each)
        elif role and (value or role != "factories"):
            if role in roles and roles[role].value != value:
                raise UnknownLayout(f"both {roles[role]} and {each} seem to give the {role}.")
            roles[role] = _Named(name, value)
        elif _changes_problem(each):
            raise UnknownLayout(
                f"{each} changes the problem, and is not read under that name or in that shape. "
                "If shoplab has that problem, write the JSON form, which has a `problem`."
            )
        elif vocabulary.matches(_SOLUTION, name) or (
            dimensions < 2 and vocabulary.matches(_REMARK, name)
        ):
            ignored.append(str(each))
        elif single:
            ignored.append(f"{each} = {shown(each.value)}")
        else:
            unknown.append(each)
    return _Sorted(roles, by_job, unknown, ignored)


def _lists(named: _Named) -> bool:
    """Whether it just lists the jobs or the machines, and so tells how many there are."""
    value = named.value
    if not isinstance(value, list) or not value:
        return False
    # Machines 1, 2, 3 could also be the counts of three stages.
    firsts = (0, 1) if vocabulary.matches("jobs", named.name) else (0,)
    numbered = any(value == list(range(first, first + len(value))) for first in firsts)
    return numbered or all(isinstance(each, str) for each in value)


def _changes_problem(named: _Named) -> bool:
    name, value = named
    if isinstance(value, str) and vocabulary.matches(_REMARK, name):
        return False
    if isinstance(value, str) and vocabulary.matches(_OTHER_PROBLEM, value):
        return True
    return bool(value) and vocabulary.matches(_RULE, name)


def _sizes(roles: Mapping[str, _Named]) -> tuple[int | None, int | None]:
    """The jobs and the machines, as far as any value but the times tells."""
    counts = {
        role: whole_number(each.value, each.name, 1)
        for role, each in roles.items()
        if role in ("jobs", "machines", "stages")
    }
    if "parallel" in roles:
        return counts.get("jobs"), counts.get("stages", len(roles["parallel"].value))
    if "stages" in counts and counts.setdefault("machines", counts["stages"]) != counts["stages"]:
        raise UnknownLayout(
            f"{roles['machines']} and {roles['stages']} differ. For a hybrid flow shop, give "
            "`machines` as a list with each stage's count."
        )
    return counts.get("jobs"), counts.get("machines")


def _shop(roles: Mapping[str, _Named], options: Options, wary: bool, lengths: set[int]) -> Reading:
    source, (jobs, machines) = roles["times"], _sizes(roles)
    times = source.numbers()
    routes = roles["routes"].numbers() if "routes" in roles else None
    if routes is not None and routes.shape != times.shape:
        raise UnknownLayout(f"{roles['routes']} and {source} differ in shape.")
    if times.ndim == 3 or (times.ndim == 2 and routes is None and options.layout != "machines"):
        pairs = times.reshape(len(times), -1)
        likely = times.shape[2:] == (2,) or (
            times.ndim == 2 and len(pairs.T) == 2 * (machines or 0)
        )
        likely |= wary and times.ndim == 2 and not machines and times.size >= 6 and len(pairs.T) > 2
        fits = jobs in (None, len(pairs)) and machines in (None, len(pairs.T) // 2)
        if likely and fits and routes is None and visits_each_machine(pairs):
            reading = pairs_reading(pairs, options.format)
            reading.how = f"{source} as {reading.how}"
            return reading
        if times.ndim == 3:
            raise UnknownLayout(
                f"{source} is not pairs of a machine and a time, each machine once."
            )
    if times.ndim == 1:
        if not jobs or not machines or len(times) != jobs * machines:
            raise UnknownLayout(f"{source} needs a row for each job, or for each machine.")
        if options.layout is None and min(jobs, machines) > 1:
            raise InputError(f"{source} is one list, to be cut into rows. {ASK_LAYOUT}")
        times = times.reshape(machines if options.layout == "machines" else jobs, -1)
    if wary and not (jobs or machines):
        refuse_mixed(times, labelled=False)
    layout = _layout(source, times, routes, (jobs, machines), options, lengths)
    if routes is not None:
        routes, times = (routes.T, times.T) if layout == "machines" else (routes, times)
        reading = routes_reading(routes, times, options.format)
        reading.how += f", from {roles['routes']} and {source}"
        return reading
    fields = {"problem": "flowshop", "times": times.T if layout == "machines" else times}
    return Reading(fields, f"{source} with a row for each {layout[:-1]}", unproven=wary, sized=True)


def _layout(
    source: _Named,
    times: Ints,
    routes: Ints | None,
    sizes: tuple[int | None, int | None],
    options: Options,
    lengths: set[int],
) -> str:
    """What a row is. The shape alone never tells, but the `lengths` of lists by job may."""
    if options.layout and options.format == "matrix":
        return options.layout
    fitting = [
        layout
        for layout, shape in (("jobs", times.shape), ("machines", times.shape[::-1]))
        if all(size in (None, found) for size, found in zip(sizes, shape, strict=True))
    ]
    table = f"{source} has {len(times)} rows of {len(times.T)} times"
    if not fitting:
        given = zip(sizes, ("jobs", "machines"), strict=True)
        claim = " and ".join(f"{size} {word}" for size, word in given if size)
        raise InputError(f"{table}, but the file gives {claim}. Correct the one that is wrong.")
    if options.layout not in (None, *fitting):
        raise InputError(f"{table}, so by the sizes its rows are {fitting[0]}. Give no layout.")
    if options.layout or len(fitting) == 1 or times.size == 1:
        return options.layout or fitting[0]
    if routes is not None and names_each_machine(routes):
        return "jobs"
    if len(times) != len(times.T) and lengths in ({len(times)}, {len(times.T)}):
        return "jobs" if len(times) in lengths else "machines"
    raise InputError(f"{table}, and nothing says whether the rows are jobs. {ASK_LAYOUT}")


def _add_to_flow_shop(reading: Reading, roles: Mapping[str, _Named]) -> None:
    fields, reading.unproven = reading.fields, False
    extra, *others = (roles[role] for role in _ADDITIONS if role in roles)
    if fields["problem"] != "flowshop":
        raise InputError(f"it is a job shop with {extra}, a problem that shoplab does not solve.")
    if source := roles.get("factories"):
        if others:
            raise InputError(f"it has {source} and {extra}, a problem that shoplab does not solve.")
        count = whole_number(source.value, source.name, 1)
        fields |= {"problem": "distributed_flowshop", "factories": count}
        reading.how += f", {count} factories"
    jobs, machines = fields["times"].shape
    if source := roles.get("setups"):
        setups = source.numbers()
        if setups.shape == (jobs, jobs):
            setups = np.broadcast_to(setups, (machines, jobs, jobs))
            reading.how += f", {source} on every machine"
        elif setups.shape in ((machines, jobs, jobs), (machines * jobs, jobs)):
            setups = setups.reshape(machines, jobs, jobs)
            reading.how += f", {source} by machine, job before and job after"
        # With as many machines as jobs, only the diagonals tell which axes are the jobs'.
        unsure = jobs == machines and setups.ndim == 3 and setups.diagonal(0, 1, 2).any()
        if setups.shape != (machines, jobs, jobs) or unsure:
            raise UnknownLayout(
                f"{source} needs a table of {jobs} by {jobs} jobs for each of the {machines} "
                f"machines, or one for all{', with 0 on the diagonal' * bool(unsure)}."
            )
        fields |= {"problem": "setup_flowshop", "setups": setups}
    if source := roles.get("parallel"):
        bare = "stages" not in roles and vocabulary.matches("machines", source.name)
        if bare and names_each_machine(source.numbers()[None]):
            raise UnknownLayout(
                f"{source} may number the machines, or count those of each stage. For the first, "
                "remove it. For the second, call it `machines_per_stage`."
            )
        fields |= {"problem": "hybrid_flowshop", "machines": source.value}
        reading.how += f", {source} as each stage's machines"
