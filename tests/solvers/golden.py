"""Golden results: what each revision of a solver, of a problem and of the engine computes.

A stored run is reused for as long as its revisions stay the same, so these results must too.
After giving something a new revision, or adding a solver or a choice, record the new results:

    python -m tests.solvers.golden            # everything, which compiles every solver
    python -m tests.solvers.golden aca cpsat  # only these solvers

It never overwrites a result whose revisions have not changed.
"""

import hashlib
import json
import random
import sys
from functools import cache, partial
from itertools import groupby
from pathlib import Path

import numpy as np

import shoplab
from solvers.catalog import built_in_solver, solver_names
from solvers.engine.budget import Budget
from solvers.engine.solver import Replay
from solvers.errors import suggest
from solvers.problems.registry import PROBLEMS, built_in_problem
from solvers.revisions import ENGINE_REVISION
from solvers.solve import run_solver
from tests.solvers import reference
from tests.solvers.cases import CASES, OWN, OWN_PROBLEMS
from tests.solvers.shorthand import FLOW_SHOPS, decode, problems_of, schedule_to_dict

FILE = Path(__file__).with_suffix(".json")
#: These get a long run, and one for each choice of a parameter. More of them would show no more.
IN_DEPTH = PROBLEMS[:5]


@cache
def instance_of(problem, size):
    """In the instance `ties` many moments coincide, which shows how ties are broken."""
    jobs, machines, high = {"ties": (9, 4, 4), "small": (12, 6, 99), "large": (36, 9, 99)}[size]
    return reference.random_instance(problem, 5, jobs, machines, low=1, high=high)


def digest(value):
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:10]


def summary(result):
    """The value, and a hash of all else that a store keeps and the clock does not decide."""
    schedule = schedule_to_dict(result.instance, result.schedule)
    work = result.lower_bound, result.iterations, result.evaluations
    return f"{result.value} {digest([schedule, work, [point[1:] for point in result.curve]])}"


def solver_results(name, problem):
    solver = built_in_solver(name)

    def run(size, budget, params=(), **options):
        instance, values = instance_of(problem, size), solver.resolve(dict(params))
        return summary(run_solver(instance, solver, values, budget, 3, **options))

    results = {
        "ties": run("ties", Budget(evaluations=4000)),
        "small": run("small", Budget(evaluations=20_000)),
        "large": run(
            "large",
            Budget(evaluations=400_000 if problem in IN_DEPTH and name != "cpsat" else 20_000),
        ),
        "iterations": run("small", Budget(iterations=12)),
        "own rule": digest(
            solver.own_budget(instance_of(problem, "small").shop, solver.resolve({})).to_dict()
        ),
    }
    if solver.replays:
        results["timed"] = run("large", Budget(seconds=0.05), replay=Replay(600))
    for key, parameter in solver.parameters.items() if problem in IN_DEPTH else ():
        for choice in parameter.choices or ():
            if choice != parameter.default:
                results[f"{key}={choice}"] = run("small", Budget(evaluations=20_000), {key: choice})
    return results


@cache
def instance_under(case):
    return case.instance(5, 14, 5, low=1, high=99)


def objective_results(name, cases):
    """One short run under each objective."""
    solver, results = built_in_solver(name), {}
    for case in cases:
        budget = Budget(evaluations=600 if case.objective == OWN else 4000)
        result = run_solver(instance_under(case), solver, solver.resolve({}), budget, 3)
        results[case.objective] = summary(result)
    return results


def bound_results(cases):
    """What each objective adds to a run's key, and its bound."""
    instances = {case.objective: instance_under(case) for case in cases if case.objective != OWN}
    return {name: f"{each.lower_bound} {each.digest[:10]}" for name, each in instances.items()}


def problem_results(problem):
    instances = [instance_of(problem, size) for size in ("ties", "small", "large")]
    results = {
        "digests": digest([each.digest for each in instances]),
        "lower bounds": " ".join(str(each.lower_bound) for each in instances),
        "generator": shoplab.generate(problem, jobs=7, machines=4, seed=1)[0].digest,
    }
    if problem in FLOW_SHOPS:
        rng = random.Random(1)
        schedules = [
            schedule_to_dict(each, decode(each, rng.sample(range(each.jobs), each.jobs)))
            for each in instances
            for _ in range(10)
        ]
        results["schedules"] = digest(schedules)
    return results


def engine_results(problem):
    """What a user's search sees of its run."""
    seen = []

    def search(shop, run):
        seen.extend([random.random(), np.random.rand(), run.random(), run.below(100)])
        while run.next_iteration():
            *rest, job = run.permutation(shop.jobs).tolist()
            seen.extend([run.evaluate(rest), run.scan(rest, job).tolist(), run.spend(3), run.best])

    result = shoplab.solve(instance_of(problem, "small"), search, budget=Budget(evaluations=150))
    return {"result": summary(result), "seen": digest(seen)}


def subjects():
    """For each thing with golden results, its revisions and a function that computes them."""
    found = {}
    for problem in PROBLEMS:
        revision = built_in_problem(problem).revision
        found[problem] = [revision], partial(problem_results, problem)
        if problem in FLOW_SHOPS:
            revisions = [ENGINE_REVISION, revision]
            found[f"a user's search on {problem}"] = revisions, partial(engine_results, problem)
        for solver in map(built_in_solver, solver_names()):
            if problem in problems_of(solver.name):
                compute = partial(solver_results, solver.name, problem)
                found[f"{solver.name} on {problem}"] = [solver.fingerprint, revision], compute
    for problem, cases in groupby(CASES, key=lambda case: case.problem):
        others = [case for case in cases if case.objective != "makespan"]
        revision = instance_under(others[0]).definition.revision
        subject = (
            f"a user's {problem} problem"
            if problem in OWN_PROBLEMS
            else f"{problem}, other objectives"
        )
        if problem in PROBLEMS:
            found[subject] = [revision], partial(bound_results, others)
        for solver in map(built_in_solver, solver_names()):
            if fit := [case for case in others if solver.fits(instance_under(case))]:
                compute = partial(objective_results, solver.name, fit)
                found[f"{solver.name} on {subject}"] = [solver.fingerprint, revision], compute
    return found


def recorded():
    return json.loads(FILE.read_text())


def changed_silently(then, now):
    """The results that differ although the revisions do not."""
    if then.get("revisions") != now["revisions"]:
        return []
    return [case for case, result in then.items() if now.get(case) != result]


def record(solvers=()):
    """Record the results of these solvers and keep the others; without any, record everything."""
    for name in solvers:
        if name not in solver_names():
            sys.exit(f"There is no solver {name!r}. {suggest(name, solver_names())}")
    before, lines = recorded(), []
    for subject, (revisions, compute) in subjects().items():
        now = then = before.get(subject, {})
        if not solvers or subject.partition(" on ")[0] in solvers:
            now = {"revisions": revisions, **compute()}
        if now and (cases := changed_silently(then, now)):
            sys.exit(
                f"{subject} gives other results ({', '.join(cases)}): it needs a new REVISION."
            )
        if now:
            lines.append(f"{json.dumps(subject)}: {json.dumps(now)}")
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(sys.argv[1:])
