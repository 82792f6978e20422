"""The run's best sequence, for the searches that are steered from Python."""

from solvers.engine.compiling import kernel
from solvers.engine.run import Run
from solvers.engine.shop import Ints


@kernel
def best_sequence(run: Run) -> Ints:
    """A copy."""
    return run.sequence.copy()
