"""Builds and runs the plain C iterated greedy in ig.c, and makes instances of its problems."""

import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from solvers.api import generate, load_instances, one_instance
from solvers.problems.instance import Instance

#: By ig.c's name for each: shoplab's problem and objective.
CASES = {
    "makespan": ("flowshop", "makespan"),
    "flow_time": ("flowshop", "flow_time"),
    "tardiness": ("flowshop", "tardiness"),
    "no_wait": ("no_wait_flowshop", "makespan"),
    "blocking": ("blocking_flowshop", "makespan"),
    "distributed": ("distributed_flowshop", "makespan"),
}
FACTORIES = 4
#: The middle levels of Vallada, Ruiz and Minella's (2008) instances.
DUE_DATES = {"tardiness_factor": 0.4, "due_range": 0.6}


class Outcome(NamedTuple):
    value: int
    evaluations: int
    cpu_seconds: float
    sequences: list[list[int]]  # one for each factory


def instances_of(case: str, size: str, count: int) -> list[Instance]:
    """The first of Taillard's instances of a size, such as 100x20."""
    problem, objective = CASES[case]
    found = load_instances(f"taillard/{size}")[:count]
    if case == "distributed":
        return [one_instance(f"{each.name}_{FACTORIES}") for each in found]
    if case == "tardiness":
        found = generate(problem, base=found, **DUE_DATES)
    return [one_instance(each, problem=problem, objective=objective) for each in found]


def build(folder: Path, compiler: str = "cc") -> Path:
    program, source = folder / "ig", Path(__file__).with_name("ig.c")
    subprocess.run([compiler, "-O3", "-march=native", "-o", program, source, "-lm"], check=True)
    return program


def run(program: Path, case: str, instance: Instance, seconds: float, seed: int = 1) -> Outcome:
    rows: list[Any] = [(instance.jobs, instance.machines), *instance.shop.times.T]
    rows += [instance.used[key] for key in ("due", "weights") if key in instance.used]
    if case == "distributed":
        rows.append(instance.shop.machines[:1])
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    command = [str(program), case, str(seconds), str(seed)]
    figures, *lines = subprocess.check_output(command, input=text, text=True).splitlines()
    value, _, moves, cpu_seconds = figures.split()
    sequences = [[int(job) for job in line.split()] for line in lines]
    return Outcome(int(value), int(moves), float(cpu_seconds), sequences)
