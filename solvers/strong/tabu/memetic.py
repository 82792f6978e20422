"""A population of schedules, each improved by tabu search, that is kept diverse until the end."""

from itertools import pairwise
from statistics import fmean

from solvers.engine.run import Run
from solvers.engine.shop import Shop
from solvers.strong.tabu.graph import Nodes, graph_of
from solvers.strong.tabu.moves import memory_for
from solvers.strong.tabu.plan import FITTED, Settings, plan_for, progress
from solvers.strong.tabu.population import Member, child_of, distance, member_of, survivors
from solvers.strong.tabu.search import tabu_search
from solvers.strong.tabu.starts import first_schedule, flow_of

#: A CPU that is faster than planned goes on with a population for this many times the planned work.
_OVERTIME = 1.5
#: A child that is no worse than the worst member gets a second search, this many times as patient.
_PERSISTENCE = 5


def solve_job_shop(shop: Shop, run: Run, settings: Settings = FITTED) -> None:
    """Evolve until the run stops."""
    graph = graph_of(shop, run.instance.features)
    memory, flow, plan = memory_for(graph), flow_of(graph), plan_for(graph, run, settings)

    def search(order: Nodes, option: Nodes, patience: int) -> int:
        return tabu_search(graph, memory, run, order, option, patience, plan.tenure)

    def newcomer() -> Member:
        order, option = first_schedule(graph, run, flow, settings.stagger, settings.noise)
        search(order, option, plan.patience)
        return member_of(graph, order, option)

    def child(members: list[Member]) -> Member:
        first, second = (members[index] for index in run.permutation(len(members))[:2])
        order, option = child_of(graph, run, first, second)
        if search(order, option, plan.patience) <= max(member.makespan for member in members):
            search(order, option, _PERSISTENCE * plan.patience)
        return member_of(graph, order, option)

    def evolve() -> None:
        begun, members = progress(graph, run), [newcomer()]
        members += [newcomer() for _ in range(plan.population - 1) if not run.stopped]
        if run.stopped:
            return
        apart = settings.diversity * fmean(distance(*pair) for pair in pairwise(members))
        while not run.stopped and (done := progress(graph, run) - begun) < _OVERTIME:
            children = [child(members) for _ in members if not run.stopped]
            members = survivors(run, children + members, len(members), max(1, apart * (1 - done)))

    evolve()  # even a budget of nothing gets a schedule
    while not run.stopped:
        evolve()
