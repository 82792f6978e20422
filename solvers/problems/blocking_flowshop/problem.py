"""There are no buffers: a job holds its machine until it starts on the next one."""

from solvers.engine.features import Feature
from solvers.engine.schedule import Schedule
from solvers.engine.shop import Ints, Shop
from solvers.errors import InvalidSchedule
from solvers.problems import bounds, rules
from solvers.problems.flow_shops import FlowShop
from solvers.problems.instance import Instance
from solvers.problems.layout import Layout, add


class BlockingFlowShop(FlowShop):
    name = "blocking_flowshop"

    def features(self, shop: Shop) -> Feature:
        return super().features(shop) | Feature.BLOCKING

    def makespan_bound(self, shop: Shop) -> int:
        return max(super().makespan_bound(shop), bounds.unbuffered_bound(bounds.flow_paths(shop)))

    def check(self, instance: Instance, schedule: Schedule) -> Ints:
        table = rules.steps_in_order(instance, schedule)
        rules.own_machines(instance, table)
        # Jobs that could pass in either order have the same starts, so ties cannot matter.
        order, starts = rules.one_order(instance, table), table.starts
        if (wrong := rules.first_fault(starts[order[1:], :-1] < starts[order[:-1], 1:])) is None:
            return table.ends
        position, machine = divmod(wrong, instance.machines - 1)
        before, after = order[position : position + 2]
        raise InvalidSchedule(
            f"{instance.job_name(after)} starts on {instance.machine_name(machine)} at "
            f"{starts[after, machine]}, but {instance.job_name(before)} blocks it until "
            f"{starts[before, machine + 1]}, when it moves on"
        )

    def lay_out(self, instance: Instance, schedule: Schedule) -> Layout:
        """A job waits on the machine that it has finished with."""
        layout = super().lay_out(instance, schedule)
        layout.waits.clear()
        for operation, span in enumerate(layout.operations, start=1):
            if operation % instance.machines:
                leaves = layout.operations[operation].start
                add(layout.blocked, span._replace(start=span.end, end=leaves))
        return layout


PROBLEM = BlockingFlowShop()
