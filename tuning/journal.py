"""Writes a tuning's trials as an Optuna journal, for optuna-dashboard.

Optuna takes the complete trial with the lowest value for the best, and that must be the winner. So
a trial that scored as low as the winner without winning is written as pruned.
"""

import json
from pathlib import Path
from typing import Any

from optuna.storages.journal import BaseJournalBackend, JournalStorage
from optuna.study import StudyDirection
from optuna.trial import TrialState, create_trial

from tuning.coding import encode, quiet
from tuning.entrant import Entrant
from tuning.protocol import YARDSTICKS, Tuned
from tuning.space import Space
from tuning.standings import Standings

_VALUE = (
    "the estimated score, in percent above (+) or below (-) {yardstick}. "
    "A trial's measured_score is what its own runs give."
)
_YARDSTICKS = YARDSTICKS | {
    "defaults": "the default settings",
    "none": "trial 0, which is only the first that was tried: there is no baseline",
}
_INDEX = "percent or, where a trial's `scale` is rdi, in points of the relative deviation index,"


class _Backend(BaseJournalBackend):
    """Never reads its file, so neither a torn line nor a dead driver's lock can harm it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._logs: list[dict[str, Any]] = []
        self._written = 0

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self._logs[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._logs += logs

    def flush(self) -> None:
        if self._written == len(self._logs):
            return
        lines = "".join(json.dumps(log) + "\n" for log in self._logs[self._written :])
        if self._written:
            with self._path.open("ab") as file:
                file.write(lines.encode())
        else:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            draft = self._path.with_name(f".{self._path.name}.new")
            draft.write_bytes(lines.encode())
            draft.replace(self._path)
        self._written = len(self._logs)


class Journal:
    def __init__(self, path: Path, name: str, space: Space, standings: Standings) -> None:
        self._path, self._name, self._space, self._standings = path, name, space, standings
        self._meaning = _VALUE.format(yardstick=_YARDSTICKS[space.baseline_kind])
        self.error: OSError | None = None
        self._begin()
        standings.watchers.append(self._follow)

    def conclude(self, tuned: Tuned) -> None:
        # Optuna cannot change a finished trial, so if later runs have outdated one, all is redone.
        if any(self._ending(each) != ending for each, ending in self._closed.items()):
            self._begin()
        for entrant in self._standings.entrants:
            if entrant not in self._closed:
                self._close(entrant)
        attributes = {key: getattr(tuned, key) for key in ("best_trial", "params", "importances")}
        if tuned.scale == "rdi":
            attributes["value"] = self._meaning.replace("percent", _INDEX)
        for key, value in attributes.items():
            self._storage.set_study_user_attr(0, key, value)

    def flush(self) -> None:
        if not self.error:
            try:
                self._backend.flush()
            except OSError as error:  # the runs are the record, so the tuning goes on
                self.error = error

    def _begin(self) -> None:
        """The storage holds one study, so that has the id 0, and a trial's id is its number."""
        self._backend = _Backend(self._path)
        self._storage = JournalStorage(self._backend)
        with quiet():
            self._storage.create_new_study([StudyDirection.MINIMIZE], self._name)
        self._storage.set_study_user_attr(0, "value", self._meaning)
        self._reported: dict[Entrant, int] = {}  # after how many runs, last
        self._closed: dict[Entrant, tuple[TrialState, float | None]] = {}
        for entrant in self._standings.entrants:
            self._report(entrant)

    def _follow(self, entrant: Entrant) -> None:
        if entrant in self._closed:
            return
        self._report(entrant)
        if entrant.failed or (entrant.state == "dropped" and self._is_settled(entrant)):
            self._close(entrant)

    def _is_settled(self, dropped: Entrant) -> bool:
        """Whether it is unlikely to end below the winner. An index moves until the last run."""
        if dropped.score is None:
            return True
        leading = self._standings.leader.score or 0
        return not self._standings.whole.scale.indexed and dropped.score > max(leading / 2, leading)

    def _report(self, entrant: Entrant) -> None:
        if entrant not in self._reported:
            params, distributions = encode(self._space, entrant.params)
            trial = create_trial(
                state=TrialState.RUNNING, params=params, distributions=distributions
            )
            self._storage.create_new_trial(0, trial)
            self._reported[entrant] = 0
        if entrant.score is not None and entrant.runs > self._reported[entrant]:
            self._storage.set_trial_intermediate_value(entrant.number, entrant.runs, entrant.score)
            self._reported[entrant] = entrant.runs

    def _ending(self, entrant: Entrant) -> tuple[TrialState, float | None]:
        leader, score = self._standings.leader, entrant.score
        if entrant.failed:
            return TrialState.FAIL, None
        beaten = score is not None and leader.score is not None and score > leader.score
        wins = entrant is leader and score is not None
        return TrialState.COMPLETE if wins or beaten else TrialState.PRUNED, score

    def _close(self, entrant: Entrant) -> None:
        board = self._standings.whole
        attributes: dict[str, Any] = {"outcome": entrant.state, "runs": entrant.runs}
        if entrant.short_runs:
            attributes["short_runs"] = entrant.short_runs
        if board.scale.indexed:
            attributes["scale"] = board.scale.name
        if entrant.score is not None:
            attributes["estimated_score"] = entrant.score
        if not entrant.failed and len(paired := board.against(entrant, self._standings.yardstick)):
            attributes["measured_score"] = board.scale.score(float(paired.mean()))
            attributes["paired_runs"] = len(paired)
        for key, value in attributes.items():
            self._storage.set_trial_user_attr(entrant.number, key, value)
        state, score = self._closed[entrant] = self._ending(entrant)
        self._storage.set_trial_state_values(
            entrant.number, state, None if score is None else [score]
        )
