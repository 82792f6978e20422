"""A job starts on each machine at the moment when it ends on the one before."""

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.errors import InvalidSchedule
from solvers.problems import bounds, rules
from solvers.problems.flow_shops import FlowShop
from solvers.problems.instance import Instance
from solvers.problems.no_wait_flowshop.delays import assignment_bound


class NoWaitFlowShop(FlowShop):
    name = "no_wait_flowshop"

    def features(self, shop: Shop) -> Feature:
        return super().features(shop) | Feature.NO_WAIT

    def makespan_bound(self, shop: Shop) -> int:
        unbuffered = bounds.unbuffered_bound(bounds.flow_paths(shop))
        return max(super().makespan_bound(shop), unbuffered, assignment_bound(shop.times))

    def pairwise_constraints(self, shop: Shop) -> int:
        return 2 * shop.jobs * (shop.jobs - 1)

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        table = rules.one_line(instance, schedule)
        starts, ends = table.starts, table.ends
        if (wrong := rules.first_fault(starts[:, 1:] > ends[:, :-1])) is not None:
            job, gap = divmod(wrong, instance.machines - 1)
            raise InvalidSchedule(
                f"{instance.job_name(job)} waits from {ends[job, gap]} to {starts[job, gap + 1]} "
                f"after {instance.machine_name(gap)}, but no job may wait"
            )
        return ends


PROBLEM = NoWaitFlowShop()
