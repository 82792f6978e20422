"""A stochastic local search whose parts are parameters, so that tuning designs an algorithm.

Source: the scheme is that of iterated local search (Lourenço, Martin and Stützle 2003), and leaving
its parts to a tuner follows Pagnozzi and Stützle (2019). An iteration perturbs the current
sequence, improves the result by local search, and accepts it or not. The defaults are
`ig-classic`. One random move and no local search make it `sa`.

Annealing is spread over a budget of iterations or evaluations. The clock may not steer, so with
only a time limit it cools over 10,000 evaluations, and then again and again from the best sequence,
each time twice as slowly.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Annotated, Any, NamedTuple

import numpy as np

from solvers.engine.budget import Budget
from solvers.engine.compiling import kernel, tight_kernel
from solvers.engine.features import Feature
from solvers.engine.parameters import Param, Value
from solvers.engine.run import Run
from solvers.engine.search import solver
from solvers.engine.shop import NEVER, Ints, Shop
from solvers.engine.solver import under_counts
from solvers.steps.chance import anneal_accepts
from solvers.steps.gauge import measure_gauge
from solvers.steps.insertion import build_by_insertion, copy, rebuild
from solvers.steps.neighbourhoods import Move, improve_each, random_move
from solvers.steps.priorities import start_order

REVISION = "sls-1"

FIRST_COOLING = 10_000


class Start(IntEnum):
    RANDOM = 0
    PRIORITY = 1
    NEH = 2


class Perturbation(IntEnum):
    SHIFT = Move.SHIFT
    SWAP = Move.SWAP
    REVERSE = Move.REVERSE
    MIXED = 3
    REBUILD = 4


class Neighbourhood(IntEnum):
    SHIFT = Move.SHIFT
    SWAP = Move.SWAP
    REVERSE = Move.REVERSE
    NONE = 3


class Passes(IntEnum):
    ONE = 0
    UNTIL_STUCK = 1


class Acceptance(IntEnum):
    NO_WORSE = 0
    ALWAYS = 1
    METROPOLIS = 2
    ANNEALING = 3


_MOVES = ("shift", "swap", "reverse")


class SlsParams(NamedTuple):
    start: Annotated[Start, Param("The first sequence", search=("random", "priority", "neh"))] = (
        Start.NEH
    )
    perturbation: Annotated[
        Perturbation,
        Param(
            "Random moves of one kind, or shifts and swaps mixed, or take jobs out and put each "
            "back at its best position",
            search=(*_MOVES, "mixed", "rebuild"),
        ),
    ] = Perturbation.REBUILD
    strength: Annotated[
        int, Param("Moves, or jobs taken out, in a perturbation", low=1, search=(1, 10), log=True)
    ] = 4
    first: Annotated[
        Neighbourhood, Param("The local search's first neighbourhood", search=("none", *_MOVES))
    ] = Neighbourhood.SHIFT
    second: Annotated[
        Neighbourhood,
        Param("The one it turns to next", search=("none", *_MOVES), when={"first": _MOVES}),
    ] = Neighbourhood.NONE
    passes: Annotated[
        Passes,
        Param(
            "One pass through each neighbourhood, or passes until none gains",
            search=("one", "until_stuck"),
            when={"first": _MOVES},
        ),
    ] = Passes.UNTIL_STUCK
    reach: Annotated[
        float,
        Param("How far a move goes, as a share of the sequence", low=0, high=1, search=(0.05, 1)),
    ] = 1.0
    acceptance: Annotated[
        Acceptance,
        Param(
            "Which results replace the current sequence",
            search=("no_worse", "always", "metropolis", "annealing"),
        ),
    ] = Acceptance.METROPOLIS
    temperature: Annotated[
        float,
        Param(
            "The constant or first temperature, in the unit of `sa`",
            low=0,
            high=1e9,
            search=(0.003, 3),
            log=True,
            when={"acceptance": ("metropolis", "annealing")},
        ),
    ] = 0.04
    cooling: Annotated[
        float,
        Param(
            "The factor by which the temperature falls over the run",
            low=1,
            search=(2, 1000),
            log=True,
            when={"acceptance": ("annealing",)},
        ),
    ] = 10.0


@kernel
def perturb(run: Run, sequence: Ints, params: SlsParams) -> int:
    """Returns the new cost."""
    if params.perturbation == Perturbation.REBUILD:
        return rebuild(run, sequence, params.strength)
    mixed = params.perturbation == Perturbation.MIXED
    for _ in range(min(params.strength, len(sequence))):
        random_move(run, sequence, run.below(2) if mixed else params.perturbation, params.reach)
    return run.evaluate(sequence)


@kernel
def local_search(run: Run, sequence: Ints, cost: int, params: SlsParams) -> int:
    """Variable neighbourhood descent: the second neighbourhood is for when the first is stuck."""
    while params.first != Neighbourhood.NONE and not run.stopped:
        before, once = cost, params.passes == Passes.ONE
        cost = improve_each(run, sequence, cost, params.first, params.reach)
        if params.second != Neighbourhood.NONE and (once or cost == before):
            cost = improve_each(run, sequence, cost, params.second, params.reach)
        if once or cost >= before:
            break
    return cost


@tight_kernel
def temperature_at(progress: float, params: SlsParams) -> float:
    """`progress` goes from 0 to 1."""
    if params.acceptance == Acceptance.ANNEALING:
        return params.temperature * math.pow(params.cooling, -progress)
    if params.acceptance == Acceptance.METROPOLIS:
        return params.temperature
    return math.inf if params.acceptance == Acceptance.ALWAYS else 0.0


def _plans_ahead(features: Feature, params: Mapping[str, Value], budget: Budget) -> bool:
    return params["acceptance"] == "annealing" and under_counts(features, params, budget)


@solver(needs=Feature.SEQUENCES, plans_ahead=_plans_ahead)
@kernel
def search(shop: Shop, run: Run, params: SlsParams) -> None:
    current = run.permutation(shop.jobs) if params.start == Start.RANDOM else start_order(shop, run)
    cost = build_by_insertion(run, current) if params.start == Start.NEH else run.evaluate(current)
    cost = local_search(run, current, cost, params)
    unit = measure_gauge(shop, run, current, cost).unit
    candidate, best, best_cost = np.empty(shop.jobs, np.int64), np.empty(shop.jobs, np.int64), cost
    copy(current, best)
    counted = min(run.max_iterations, run.max_evaluations) < NEVER
    began = run.evaluations
    length = run.max_evaluations - began if counted else FIRST_COOLING
    while run.next_iteration():
        if params.acceptance == Acceptance.ANNEALING and run.evaluations - began >= length:
            began, length, cost = run.evaluations, 2 * length, best_cost
            copy(best, current)
        progress = max(
            (run.evaluations - began) / length, (run.iterations - 1) / run.max_iterations
        )
        copy(current, candidate)
        tried = local_search(run, candidate, perturb(run, candidate, params), params)
        if anneal_accepts(run, float(tried - cost), unit * temperature_at(progress, params)):
            current, candidate, cost = candidate, current, tried
        if cost < best_cost:
            best_cost = cost
            copy(current, best)


_STARTS = {
    "random": "a random sequence",
    "priority": "the jobs in order of priority",
    "neh": "the sequence that NEH builds",
}
_NOUNS = {"shift": "shift", "swap": "swap", "reverse": "reversal", "mixed": "shift or swap"}
_PLURALS = {move: f"{noun}s" for move, noun in _NOUNS.items()} | {"mixed": "shifts or swaps"}
_ACCEPTS = {
    "no_worse": "only if it is no worse",
    "always": "always",
    "metropolis": "by the Metropolis rule, at a constant temperature of {temperature:g}",
    "annealing": "by the Metropolis rule, at a temperature that falls from {temperature:g} by a "
    "factor of {cooling:g} over the run",
}


def in_words(params: Mapping[str, Any]) -> str:
    """The algorithm that these parameters make, as a paper would describe it."""
    kick, strength, first = params["perturbation"], params["strength"], params["first"]
    if kick == "rebuild":
        family = "an iterated greedy search"
        jobs = (
            "one random job and puts it"
            if strength == 1
            else f"{strength} random jobs and puts each"
        )
        step = f"takes out {jobs} back at its best position"
    else:
        walks = {"no_worse": "a random descent", "always": "a random walk"}
        walk = walks.get(params["acceptance"], "simulated annealing")
        family = walk if first == "none" else "an iterated local search"
        moves = (
            f"one random {_NOUNS[kick]}" if strength == 1 else f"{strength} random {_PLURALS[kick]}"
        )
        step = f"makes {moves}"
    sentences = [f"This is {family}.", f"It starts from {_STARTS[params['start']]}."]
    sentences.append(f"Each iteration {step}.")
    if first == "none":
        sentences.append("There is no local search.")
    else:
        kinds = " and then by ".join(_PLURALS[n] for n in (first, params["second"]) if n != "none")
        until = "in one pass" if params["passes"] == "one" else "until that gains nothing"
        sentences.append(f"The start and each new sequence are improved by {kinds}, {until}.")
    if params["reach"] < 1 and (kick, first) != ("rebuild", "none"):
        sentences.append(f"A move reaches over at most {params['reach']:.0%} of the sequence.")
    sentences.append(f"The new sequence is accepted {_ACCEPTS[params['acceptance']]}.")
    return " ".join(sentences).format_map(params)
