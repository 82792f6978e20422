"""How a Run scores what a search gives it: addresses of compiled functions, and their memory.

A score is a whole number: the objective's value, shifted by the decimals that it declares. A
function that fails returns NEVER, which stops the run.
"""

from typing import NamedTuple

import numpy as np

from solvers.engine.shop import Ints

NO_NUMBERS = np.zeros(0, np.int64)


class Decoding(NamedTuple):
    """A decoder's share. Each function takes some or all jobs, and is 0 where there is none."""

    #: makespan(shop, scratch, sequence)
    makespan: int = 0
    #: scan(shop, scratch, sequence, job, makespans) tries each insertion, and returns the best.
    scan: int = 0
    #: complete(shop, scratch, sequence, completions) fills in when each job ends, and returns 0.
    complete: int = 0


class Reduction(NamedTuple):
    """An objective's share."""

    #: reduce(jobs, terms, completions) gives the score of these jobs.
    reduce: int = 0
    terms: Ints = NO_NUMBERS
    #: It can score only all jobs. Those that a sequence lacks then follow it, lowest first.
    needs_all_jobs: bool = False


class Scoring(NamedTuple):
    """Flat, since Numba takes that in fastest. Only a user's function writes to `terms`."""

    features: int
    scratch_size: int = 0
    # A Decoding:
    makespan: int = 0
    scan: int = 0
    complete: int = 0
    # A Reduction:
    reduce: int = 0
    terms: Ints = NO_NUMBERS
    needs_all_jobs: bool = False
    # For searches to read, and empty unless the objective uses them:
    due: Ints = NO_NUMBERS
    weights: Ints = NO_NUMBERS
    #: In place of both shares: cost(sequence, terms, sequence) gives the score directly.
    cost: int = 0
