"""Carries a method through as a Tuner, which tuning.protocol describes."""

from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

from tuning.journal import Journal
from tuning.method import Findings, Method, Task
from tuning.protocol import Request, Trial, Tuned


class Procedure:
    def __init__(self, task: Task, method: Method, journal: Journal | None) -> None:
        self.task, self._journal = task, journal
        self._findings = Findings(task.standings.yardstick)
        self._notes: list[str] = []
        self._threads = ThreadpoolController().select(user_api="blas")
        self._course: Iterator[None] | None = self._whole_course(method)

    @property
    def done(self) -> bool:
        return self._course is None

    def ask(self) -> list[Request]:
        self._advance()
        return self.task.steps.ask()

    def tell(self, request: Request, value: float | None, seconds: float = 0) -> None:
        self.task.steps.tell(request, value, seconds)
        self._advance()

    def hurry(self, after: int | None = None) -> None:
        steps = self.task.steps
        if steps.hurried_after is None:
            steps.hurried_after = steps.allowance.used if after is None else after

    def wind_up(self) -> None:
        steps, settings = self.task.steps, self.task.settings
        # A race's last steps, or a restart, may use up the time that was kept for the finals.
        owed = settings.method == "race" and steps.hurried_after is not None and not steps.in_finals
        if self.done or steps.stopped or owed:
            return
        steps.stop()
        cap = f" of {settings.runs:,}" if settings.runs else ""
        self._notes.append(f"Time was up after {steps.allowance.asked:,}{cap} runs.")
        self._advance()

    def summary(self) -> Tuned:
        space, settings, standings = self.task.space, self.task.settings, self.task.standings
        allowance, leader = self.task.steps.allowance, standings.leader
        trials = [
            Trial(e.number, space.tuned(e.params), e.state, e.runs, e.score, e.short_runs)
            for e in standings.entrants
            if e.runs or e.short_runs or e is leader or not self.done
        ]
        notes = self._notes + self._findings.notes
        if error := self._journal and self._journal.error:
            notes.append(f"The journal for optuna-dashboard is incomplete: {error}.")
        known = standings.whole.costs(leader) or leader.state == "best"
        return Tuned(
            finished=self.done,
            runs=allowance.used,
            params=dict(leader.params),
            tuned_names=space.names,
            best_trial=leader.number if known else None,
            trials=trials,
            progress=list(standings.progress),
            importances=self._findings.importances,
            effects=self._findings.effects,
            path=self._findings.path,
            notes=notes,
            hurried_after=self.task.steps.hurried_after,
            scale=standings.whole.scale.name,
            spent_seconds=allowance.spent if settings.cpu_time else None,
            work=round(allowance.work_used, 6) if settings.work else None,
        )

    def _advance(self) -> None:
        if self._course is None or self.task.steps.waiting:
            return
        # More threads would only spin on matrices this small, and change the last digits.
        with self._threads.limit(limits=1):
            try:
                next(self._course)
            except StopIteration:
                self._course = None
        if self._journal and self.done:
            self._journal.conclude(self.summary())
        if self._journal:
            self._journal.flush()

    def _whole_course(self, method: Method) -> Iterator[None]:
        task = self.task
        if task.settings.cpu_time and not task.steps.stopped:
            yield from task.steps.time_first_run(task.standings.yardstick)
        self._findings = yield from method(task)
