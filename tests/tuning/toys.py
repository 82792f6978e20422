"""Solvers that only declare parameters, makespans from formulas, and drivers for tuners."""

import heapq
import math
import random
from collections import deque
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

from solvers.engine.parameters import Param
from solvers.engine.search import Search, solver
from tuning.settings import TuneSettings
from tuning.tuners import check_tuning, make_tuner


class ToyParams(NamedTuple):
    rate: Annotated[float, Param(low=0, high=1, search=(0.001, 1), log=True)] = 0.5
    size: Annotated[int, Param(low=1, search=(1, 40))] = 35
    rule: Annotated[Literal["plain", "hot", "odd"], Param(search=("plain", "hot", "odd"))] = "plain"
    heat: Annotated[float, Param(low=0, search=(0, 10), when={"rule": ("hot",)})] = 5.0
    idle: Annotated[float, Param(search=(0, 1))] = 0.5
    groups: int = 1


def _declared(shop, run, params: ToyParams): ...
def _undeclared(shop, run, params): ...


TOY = replace(solver(constraints=["groups <= size"])(_declared), name="toy")
PROGRAM = replace(solver()(_undeclared), name="program")


class _Omitting(Search):
    """Like a program with {params}."""

    in_process = False

    def can_omit(self, parameter):
        return True


OMITTING = _Omitting(_undeclared, name="omitting")


def excess(params):
    """Percent above the optimum, which has rate 0.01, size 10, rule hot and heat 2."""
    rule = {"plain": 1, "odd": 2, "hot": ((params["heat"] - 2) / 6) ** 2}[params["rule"]]
    return (math.log10(params["rate"]) + 2) ** 2 + ((params["size"] - 10) / 20) ** 2 + rule


def exact(request):
    """Instances differ in scale by a factor of up to 1,000."""
    return round(10 ** (6 + request.instance % 4) * (1 + excess(request.params) / 100))


def noisy(request):
    luck = random.Random(f"{sorted(request.params.items())} {request.seed}").gauss(0, 0.01)
    return round(exact(request) * (1 + luck))


def tuner(solver=TOY, fixed=None, instances=10, journal=None, **settings):
    check_tuning(solver, fixed or {}, TuneSettings(**settings))
    return make_tuner(solver, fixed or {}, TuneSettings(**settings), instances, journal, "toy")


def drive(tuner, makespan=noisy, order=None, seconds=lambda request: 0):
    """Answer all requests, in random order if given a seed. Returns them as they were asked."""
    rng, asked, waiting = random.Random(order), [], []
    while True:
        new = tuner.ask()
        asked += new
        waiting += new
        if not waiting:
            assert tuner.done
            return asked
        assert not tuner.done
        for _ in range(len(waiting) if order is None else rng.randint(1, min(9, len(waiting)))):
            request = waiting.pop(0 if order is None else rng.randrange(len(waiting)))
            tuner.tell(request, makespan(request), seconds(request))


def busy_share(tuner, workers, seconds):
    """How much of a pool's time goes into runs, on a virtual clock."""
    now = work = 0.0
    queued, running = deque(tuner.ask()), []
    while queued or running:
        while queued and len(running) < workers:
            request = queued.popleft()
            work += (length := seconds(request))
            heapq.heappush(running, (now + length, request.trial, request.seed, request))
        now, *_, request = heapq.heappop(running)
        tuner.tell(request, noisy(request))
        queued += tuner.ask()
    return work / (workers * now)
