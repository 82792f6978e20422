"""Does what a driver does in a real store, with results from a formula."""

import json
import random
from types import SimpleNamespace

from pipeline.store.rows import Outcome
from pipeline.study.agenda import Agenda
from pipeline.study.describe import describe
from pipeline.study.loading import load_plan
from pipeline.study.resume import resume


def makespan_of(planned):
    """The best number of ants is half the number of jobs. A shortened run is far worse."""
    params = json.loads(planned.params)
    miss = 9 * abs(params["ants"] - planned.jobs // 2) + round(100 * abs(params["q0"] - 0.6))
    return 2000 + miss + int(planned.key[:4], 16) % 3 + 900 * (planned.budget_share < 1)


def play(store, study, result=makespan_of, stop_after=None):
    plan, order = load_plan(study, store=store.path), random.Random(stop_after)
    made, under_way = [], []
    with store.writer(plan.spec.name, print) as writer:
        agenda = Agenda(plan, writer.study.journal)
        writer.supersede(left_over := resume(agenda, writer.study, writer.stored(), False, print))
        while len(made) != stop_after and (
            under_way := under_way + agenda.urgent() + agenda.take(9)
        ):
            pending = under_way.pop(order.randrange(min(5, len(under_way))))
            value = result(pending.planned)
            outcome = Outcome("ok" if value else "failed", 1, 2, "", "", "{}")
            outcome = outcome._replace(value=value, makespan=value, checked=True, cpu_seconds=0.1)
            writer.append(pending.planned, outcome)
            agenda.record(pending, outcome, made=True)
            made.append(pending.planned)
        writer.save(describe(agenda, "interrupted" if agenda.left else "finished", 0, []))
    return SimpleNamespace(made=made, left_over=left_over, study=store.study(plan.spec.name))
