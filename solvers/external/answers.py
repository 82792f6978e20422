"""From what a program gave to the answer that counts, with its curve and its caveats."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import NamedTuple, TypeVar

from solvers.caveats import PROGRAM_SECONDS, Caveat, Caveats, TimeLimit
from solvers.engine.checkpoints import by_time, sixtieth
from solvers.engine.solver import Answer, Claim
from solvers.errors import InvalidSchedule
from solvers.external.output_readers import Findings, Reader
from solvers.external.tracebacks import ProgramFailed
from solvers.external.transcript import Timed
from solvers.problems.instance import Instance
from solvers.verify import Verified, verify

#: A curve has at most about so many points, and so many schedules are checked for it.
_MOST_POINTS = 1000


class Ending(NamedTuple):
    cpu_seconds: float
    wall_seconds: float
    was_ended: bool  # by us


class _Point(NamedTuple):
    seconds: float
    value: float


T = TypeVar("T", Timed, _Point)


def _kept(moments: list[float], limit: float) -> list[int]:
    """Evenly spread, with the first, and with the last of each sixtieth of the time."""
    last = {sixtieth(moment, limit): at for at, moment in enumerate(moments)}
    some = range(0, len(moments), 1 + len(moments) // (_MOST_POINTS + 1))
    return sorted({*some, *last.values()})


class Judge:
    """The last schedule within the time counts or, from a program that gives none, the value."""

    def __init__(self, instance: Instance, reader: Reader, limit: TimeLimit) -> None:
        self.instance, self.reader, self.limit = instance, reader, limit

    def answer(self, findings: Findings, ending: Ending) -> Answer | Claim:
        given, limit = findings.schedules or findings.values, self.limit
        caveats = limit.late(first := given[0].seconds)
        # A late first answer counts, and so does what came with it.
        cutoff = first + PROGRAM_SECONDS if caveats else limit.deadline
        counted = given[: bisect_right(given, cutoff, key=lambda each: each.seconds)]
        value_of = self._checked_value if findings.schedules else self._claimed_value
        verified = self._verified(counted[-1].text) if findings.schedules else None
        value = verified.value if verified else value_of(counted[-1].text)
        for _, later in _points(given[len(counted) :][-1:], value_of):
            caveats |= limit.overtime(value, later)
        if (bound := self.instance.lower_bound) is None or value > bound:
            caveats |= limit.cut_short(ending.cpu_seconds, ending.wall_seconds)
        reported = _time(findings.times[-1].text) if findings.times else None
        final = _Point(counted[-1].seconds, value)
        if verified is None:
            curve = [(at, 0, each) for at, each in self._curve(_points(counted, value_of), final)]
            checkpoints = by_time(curve, limit.seconds)
            return Claim(value, ending.cpu_seconds, curve, caveats, reported, checkpoints)

        if findings.values and not ending.was_ended:  # else one of the two may be a step ahead
            truth = value if len(counted) == len(given) else value_of(given[-1].text)
            self._require_agreement(findings.values[-1].text, truth)
        if wrong := verified.false_claim(self.reader.form_of(counted[-1].text, self.instance)):
            key, claim, truth = wrong
            said = f"It claimed the {key} {str(claim)[:40]}, but its schedule has {truth}."
            caveats[Caveat.WRONG_CLAIM] = said
        points = self._both_curves(counted, findings.values, final, caveats)
        score_of = self.instance.criterion.score_of
        return Answer(
            verified.schedule,
            verified.score,
            ending.cpu_seconds,
            [(at, 0, verified.score if it == value else score_of(it)) for at, it in points],
            caveats,
            own_claim=False,
            reported_seconds=reported,
            checkpoints=by_time(((at, 0, it) for at, it in points), limit.seconds),
        )

    def _both_curves(
        self, schedules: list[Timed], values: list[Timed], final: _Point, caveats: Caveats
    ) -> list[_Point]:
        """Many programs print a value on improving, and a sequence only at the end."""
        checked = [*_points(self._thinned(schedules[:-1]), self._checked_value), final]
        claimed = _points(
            (each for each in values if each.seconds <= final.seconds), self._claimed_value
        )
        both = sorted(checked + claimed, key=lambda at: (at.seconds, -at.value))
        points = self._curve(both, final)
        if unchecked := {at.value for at in points} - {at.value for at in checked}:
            if len(schedules) > _MOST_POINTS:  # their sequences came, but were not looked at
                return self._curve(checked, final)
            caveats[Caveat.CLAIMED_CURVE] = (
                f"Its result was checked, but {len(unchecked):,} of the {len(points):,} points of "
                "its curve came without a sequence, and are its own claims."
            )
        return points

    def _curve(self, points: list[_Point], final: _Point) -> list[_Point]:
        """The improvements that lead to the answer."""
        curve: list[_Point] = []
        for point in [*points, final]:
            if point.value >= final.value and (not curve or point.value < curve[-1].value):
                curve.append(point)
        return self._thinned(curve)

    def _thinned(self, items: list[T]) -> list[T]:
        moments = [each.seconds for each in items]
        return [items[at] for at in _kept(moments, self.limit.seconds)]

    def _verified(self, schedule: str) -> Verified:
        return verify(self.instance, self.reader.form_of(schedule, self.instance))

    def _checked_value(self, schedule: str) -> float:
        return self._verified(schedule).value

    def _claimed_value(self, text: str) -> float:
        objective, number = self.instance.criterion, float(_number(text, "value"))
        whole = objective.decimals or number.is_integer()
        if not (objective.is_real or (whole and abs(number) * 10**objective.decimals < 2**53)):
            kind = "number" if objective.decimals else "whole number"
            raise ProgramFailed(
                f"output.value found {text[:60]!r}, but a {objective.words} is a {kind} below 2^53."
            )
        return objective.value_of(objective.score_of(number))

    def _require_agreement(self, value: str, truth: float) -> None:
        """To as many digits as the program printed."""
        objective, claim = self.instance.criterion, _number(value, "value")
        unit = 10.0 ** min(300, int(claim.as_tuple().exponent))
        rounding = 10.0**-objective.decimals if objective.decimals else 0
        if abs(float(claim) - truth) > unit / 2 + rounding:
            raise InvalidSchedule(
                f"the program gives the {objective.words} {value.strip()[:40]}, but its sequence "
                f"has {truth}. Does it read the instance as `input` writes it?"
            )


def _number(text: str, key: str) -> Decimal:
    with suppress(InvalidOperation, ValueError):
        if math.isfinite(number := Decimal(text.strip())):
            return number
    raise ProgramFailed(f"output.{key} found {text[:60]!r}, which is not a finite number.")


def _time(text: str) -> float:
    if (seconds := float(_number(text, "time"))) < 0:
        raise ProgramFailed(f"output.time found {text[:60]!r}, but no time is below 0.")
    return seconds


def _points(given: Iterable[Timed], value_of: Callable[[str], float]) -> list[_Point]:
    """What cannot be understood is left out, since it is not the answer."""
    points = []
    for seconds, text in given:
        with suppress(InvalidSchedule, ProgramFailed):
            points.append(_Point(seconds, value_of(text)))
    return points
