"""The Optuna study of a tuning. It lives in memory, and a journal file follows it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import BaseJournalBackend, JournalStorage
from optuna.trial import TrialState

from tuning.entrant import Entrant
from tuning.protocol import YARDSTICKS, Baseline, Tuned
from tuning.samplers import SpaceSampler, suggest
from tuning.space import Params

_STATES = {"dropped": TrialState.PRUNED, "failed": TrialState.FAIL}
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

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.error: OSError | None = None
        self._logs: list[dict[str, Any]] = []
        self._written = 0

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self._logs[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._logs += logs

    def flush(self) -> None:
        if self.path is None or self.error or self._written == len(self._logs):
            return
        lines = "".join(json.dumps(log) + "\n" for log in self._logs[self._written :])
        try:
            if self._written:
                with self.path.open("ab") as file:
                    file.write(lines.encode())
            else:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                draft = self.path.with_name(f".{self.path.name}.new")
                draft.write_bytes(lines.encode())
                draft.replace(self.path)
        except OSError as error:  # the runs are the record, so the tuning goes on
            self.error = error
        self._written = len(self._logs)


class Journal:
    def __init__(
        self, sampler: SpaceSampler, path: Path | None, name: str, baseline: Baseline
    ) -> None:
        self._sampler, self._backend = sampler, _Backend(path)
        self._open: dict[int, optuna.Trial] = {}
        with _quiet():
            storage = JournalStorage(self._backend)
            self.study = optuna.create_study(storage=storage, sampler=sampler, study_name=name)
        self._value = _VALUE.format(yardstick=_YARDSTICKS[baseline])
        self.study.set_user_attr("value", self._value)

    @property
    def error(self) -> OSError | None:
        return self._backend.error

    def begin(self, given: Params | None) -> Params:
        """Open a trial with these parameters, or else with those that the sampler proposes."""
        if given is not None:
            self.study.enqueue_trial(values := self._sampler.encode(given))
        trial = self.study.ask()
        if given is None:
            values = trial.relative_params
        params = self._sampler.decode(values) if given is None else given
        for name, distribution in self._sampler.distributions_at(params).items():
            if name in values:
                suggest(trial, name, distribution)
        self._open[trial.number] = trial
        return params

    def report(self, entrant: Entrant) -> None:
        if entrant.score is not None and entrant.number in self._open:
            self._open[entrant.number].report(entrant.score, entrant.runs)

    def close(self, entrant: Entrant, yardstick: Entrant) -> None:
        if trial := self._open.pop(entrant.number, None):
            trial.set_user_attr("outcome", entrant.state)
            trial.set_user_attr("runs", entrant.runs)
            if entrant.scale.indexed:
                trial.set_user_attr("scale", entrant.scale.scale)
            if entrant.score is not None:
                trial.set_user_attr("estimated_score", entrant.score)
            if entrant.state != "failed" and len(paired := entrant.against(yardstick)):
                trial.set_user_attr("measured_score", entrant.scale.score(float(paired.mean())))
                trial.set_user_attr("paired_runs", len(paired))
            state = _STATES.get(entrant.state, TrialState.COMPLETE)
            if entrant.score is None and state == TrialState.COMPLETE:
                state = TrialState.PRUNED
            with _quiet():
                self.study.tell(
                    trial, entrant.score if state == TrialState.COMPLETE else None, state
                )

    def conclude(self, tuned: Tuned) -> None:
        if tuned.scale == "rdi":
            self.study.set_user_attr("value", self._value.replace("percent", _INDEX))
        for key in ("best_trial", "params", "importances"):
            self.study.set_user_attr(key, getattr(tuned, key))

    def flush(self) -> None:
        self._backend.flush()


@contextmanager
def _quiet() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
