"""`method: random`: random configurations get equal runs, and the best mean wins."""

from tuning.importances import explain
from tuning.judge import Judge
from tuning.method import Course, Task

RUNS_PER_TRIAL = 20


def random_search(task: Task) -> Course:
    steps, standings = task.steps, task.standings
    # Once over the instances, within limits; and a small cap still gets four trials.
    runs = min(max(task.cells.instances, 5), RUNS_PER_TRIAL, max(steps.room() // 4, 1))
    steps.start(standings.yardstick, range(runs))
    while True:
        while steps.may_add(most_steps=task.settings.parallel) and steps.room() >= runs:
            if task.proposals.exhausted():
                break
            steps.start(task.proposals.random_newcomer(), range(runs))
        if not (step := (yield from task.next_result())):
            break
        standings.complete(step.entrant)
    Judge(task).fit(thorough=True)
    return explain(task, standings.leader)
