"""Where new trials come from: the starting configurations, and then an Optuna sampler.

The sampler sees a study in memory. A trial there is complete from its first results on, and its
value is its score, which follows as it gets more runs. A failed or screened trial is pruned.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.trial import FrozenTrial, TrialState

from solvers.errors import InputError
from tuning.coding import encode, quiet, suggested
from tuning.entrant import Entrant
from tuning.space import Params, Space
from tuning.standings import Standings

#: After this many proposals in a row that are invalid or not new, a trial is drawn at random.
_ATTEMPTS = 8


class _RevisableStorage(InMemoryStorage):
    """Lets the value of a finished trial change."""

    def check_trial_is_updatable(self, trial_id: int, trial_state: TrialState) -> None:
        pass

    def get_best_trial(self, study_id: int) -> FrozenTrial:
        complete = self.get_all_trials(study_id, deepcopy=False, states=(TrialState.COMPLETE,))
        return min(complete, key=lambda trial: trial.values[0])


class _Study(optuna.Study):
    def stop(self) -> None:
        """A sampler may think that it has tried everything, but only the caps end a tuning."""


class Proposals:
    def __init__(
        self, space: Space, standings: Standings, sampler: BaseSampler, rng: np.random.Generator
    ) -> None:
        self._space, self._standings, self._rng = space, standings, rng
        self._starts = deque(
            each for each in space.starts if space.key(each) not in standings.tried
        )
        self._storage = _RevisableStorage()
        with quiet():
            self._storage.create_new_study([optuna.study.StudyDirection.MINIMIZE], "proposals")
        self._study = _Study("proposals", self._storage, sampler)
        self._numbers: dict[Entrant, int] = {}  # in the study, which also holds refused proposals
        self._proposed: int | None = None  # the number of the trial that is being entered
        self._spare: Params | None = None  # a valid, new configuration
        self._exhausted = False
        self.refused = 0  # trials that were drawn at random for want of a usable proposal
        standings.watchers.append(self._follow)
        self._follow(standings.yardstick)

    @property
    def starts_left(self) -> int:
        return len(self._starts)

    def exhausted(self) -> bool:
        """Whether no new configuration is left. Ask before each newcomer."""
        space, tried = self._space, self._standings.tried
        if not self._exhausted and (self._spare is None or space.key(self._spare) in tried):
            point = space.draw(self._rng, tried)
            self._spare = None if point is None else space.params(point)
            self._exhausted = point is None
        return self._exhausted and not self._starts

    def newcomer(self) -> Entrant:
        """A trial of the next starting configuration, or else of one that the sampler proposes.

        That may be a trial which had only a shortened run.
        """
        if self._starts:
            return self.random_newcomer()
        for _ in range(_ATTEMPTS):
            with self._blaming_the_sampler():
                params = suggested(self._space, trial := self._study.ask())
                valid = self._space.allows(params)
                if not valid or self._standings.has_entered(params):
                    # Samplers take a pruned trial for a poor one, and ignore a failed one.
                    self._study.tell(trial, state=TrialState.FAIL if valid else TrialState.PRUNED)
                    continue
                if self._space.key(params) in self._standings.tried:  # it has a number already
                    self._study.tell(trial, state=TrialState.FAIL)
                else:
                    self._proposed = trial.number
            return self._standings.enter(params)
        self.refused += 1
        return self.random_newcomer()

    def random_newcomer(self) -> Entrant:
        """A trial of the next starting configuration, or else of any new one."""
        params = self._starts.popleft() if self._starts else self._spare
        assert params is not None
        return self._standings.enter(params)

    def _follow(self, entrant: Entrant) -> None:
        if entrant not in self._numbers:
            self._numbers[entrant], self._proposed = self._add(entrant), None
        number = self._numbers[entrant]  # with one study in the storage, it is the id as well
        if entrant.failed or entrant.state == "screened":
            state, values = TrialState.PRUNED, None
        elif entrant.score is not None:
            state, values = TrialState.COMPLETE, [entrant.score]
        else:
            return
        if self._storage.get_trial(number).state == TrialState.RUNNING:
            with self._blaming_the_sampler():
                self._study.tell(number, values, state)
        else:
            self._storage.set_trial_state_values(number, state, values)

    def _add(self, entrant: Entrant) -> int:
        """A proposal's values are replaced by the rounded ones that are run."""
        number = self._proposed
        if number is None:
            number = self._storage.create_new_trial(0)
        values, distributions = encode(self._space, entrant.params)
        known = self._storage.get_trial(number).params
        for name, distribution in distributions.items():
            if known.get(name) != values[name]:
                value = distribution.to_internal_repr(values[name])
                self._storage.set_trial_param(number, name, value, distribution)
        return number

    @contextmanager
    def _blaming_the_sampler(self) -> Iterator[None]:
        try:
            with quiet():
                yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the sampler {type(self._study.sampler).__name__} failed with "
                f"{type(error).__name__}: {error}. The finished runs are stored."
            ) from error
