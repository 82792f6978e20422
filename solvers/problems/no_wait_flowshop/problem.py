"""A job starts on each machine at the moment when it ends on the one before."""

from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.errors import InvalidSchedule
from solvers.problems import bounds, rules
from solvers.problems.flow_shops import FlowShop
from solvers.problems.instance import Instance
from solvers.problems.no_wait_flowshop.delays import tour_bound

#: The tour's bound looks at each pair of jobs on each machine, so larger instances go without it.
_MOST_PAIRS, _MOST_STEPS = 1_000_000, 50_000_000


class NoWaitFlowShop(FlowShop):
    name = "no_wait_flowshop"

    def makespan_bound(self, shop: Shop) -> int:
        paths = bounds.flow_paths(shop.times, shop.ready)
        bound = max(super().makespan_bound(shop), bounds.unbuffered_bound(paths))
        if shop.jobs**2 > min(_MOST_PAIRS, _MOST_STEPS // shop.stages):
            return bound
        return max(bound, tour_bound(shop.times))

    def pairwise_constraints(self, shop: Shop) -> int:
        return 2 * shop.jobs * (shop.jobs - 1)

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        ends = super().check(instance, schedule)
        starts = schedule.starts.reshape(ends.shape)
        if (wrong := rules.first_fault(starts[:, 1:] > ends[:, :-1])) is not None:
            job, gap = divmod(wrong, instance.machines - 1)
            raise InvalidSchedule(
                f"{instance.job_name(job)} waits from {ends[job, gap]} to {starts[job, gap + 1]} "
                f"after {instance.machine_name(gap)}, but no job may wait"
            )
        return ends


PROBLEM = NoWaitFlowShop()
