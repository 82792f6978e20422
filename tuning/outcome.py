"""Settles the winner of a tuning, and says what went wrong in it."""

from tuning.method import Course, Method, Task
from tuning.protocol import YARDSTICKS


def concluded(method: Method, task: Task) -> Course:
    """The method, after which every trial gets its last state."""
    findings = yield from method(task)
    standings, notes = task.standings, findings.notes
    standings.follow(findings.winner)
    if standings.leader.failed:  # as when every finalist fails on a fresh seed
        standings.follow_lowest_score()
    if standings.leader.failed:
        notes.append(_settle_for_fewest_failures(task))
    else:
        standings.mark(standings.leader, "best")
    for entrant in standings.entrants:
        if entrant.state == "running":
            standings.mark(entrant, "complete")
    notes += _shortfalls(task)
    return findings


def _settle_for_fewest_failures(task: Task) -> str:
    standings, costs = task.standings, task.standings.whole.costs
    if worked := list(filter(costs, standings.entrants)):
        standings.follow(max(worked, key=lambda each: len(costs(each)) / (each.runs + 1)))
        return "Every trial had failed runs. These settings failed least often."
    standings.follow(standings.yardstick)
    kind = task.space.baseline_kind
    whose = f"{'those of ' * (kind != 'defaults')}{YARDSTICKS[kind]}"
    return f"Every run failed, so the settings are {whose}."


def _shortfalls(task: Task) -> list[str]:
    space, standings, notes = task.space, task.standings, []
    kind, yardstick = space.baseline_kind, standings.yardstick
    tried = (standings.tried.get(space.key(each)) for each in space.starts)
    if untried := sum(not (entrant and entrant.runs) for entrant in tried):
        notes.append(f"No runs were left for {untried:,} of the starting configurations.")
    if task.settings.sampler and (refused := task.proposals.refused):
        notes.append(
            f"{refused:,} of the trials were drawn at random, because the sampler kept proposing "
            "configurations that were tried already or broke a constraint."
        )
    if task.settings.cpu_time and not any(each.runs for each in standings.entrants[1:]):
        notes.append("Only one configuration was run. Allow more `cpu_time`.")
    elif yardstick.failed and standings.solved:
        who = YARDSTICKS[kind].capitalize()
        notes.append(f"{who} failed, so scores are against the first trial that worked.")
    elif standings.leader is yardstick and standings.solved and kind != "none":
        who = "the default settings" if kind == "defaults" else YARDSTICKS[kind]
        notes.append(f"No trial did better than {who}.")
    return notes
