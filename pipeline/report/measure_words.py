"""How the report names a study's objective and scale, and says what vouches for its values."""

from dataclasses import replace

from pipeline.report.blocks import Block, Chart, Table
from pipeline.report.wording import listed, points
from pipeline.store.manifest import ObjectiveEntry, QuotedEntry
from pipeline.store.measure import Measure
from solvers.drawing.text import shorten

_SCALES = {"rpd": "relative percentage deviation", "rdi": "relative deviation index"}
_CHECKED_BY = {
    "checker": "Every schedule and its {words} passed shoplab's independent checker.",
    "own objective": "Every schedule passed shoplab's independent checker. Its {words} is what "
    "your own function gives, and nothing else confirms it.",
    "own checker": "Every {words} passed the checker that {function} declares. shoplab has no "
    "independent one for this problem.",
    "own cost": "No independent checker has seen these values: each {words} is only what the cost "
    "function {function} gives for the solver's sequence.",
    "nothing": "shoplab does not read these instances, so it can check no value.",
}


def amount(measure: Measure, value: float) -> str:
    """An ARPD, which is a percentage, or an ARDI, which is not."""
    return points(value) + ("" if measure.indexed else "%")


def axis(measure: Measure, figure: str) -> str:
    """The label for a figure such as ARPD: `ARPD (%)`, or `ARDI of tardiness`."""
    of = "" if measure.of_the_makespan else f" of {shorten(measure.words, 30)}"
    return f"{figure}{of}{'' if measure.indexed else ' (%)'}"


def capitalised(measure: Measure) -> str:
    return measure.words[:1].upper() + measure.words[1:]


def in_brief(measure: Measure) -> str:
    said = f"The objective is {measure.words}, on the scale {measure.name}"
    return (
        f"{said} ({_SCALES[measure.scale]}).{'' if measure.checked else f' {_unchecked(measure)}'}"
    )


def _unchecked(measure: Measure) -> str:
    whose = "its" if len(measure.on_trust) == 1 else "their"
    return (
        f"The values of {listed(measure.on_trust)} were not checked: they are {whose} own claims, "
        "taken on trust."
    )


def trust_marks(measure: Measure, variants: list[str]) -> list[str]:
    unchecked = (name in measure.on_trust or name.endswith(QuotedEntry.MARK) for name in variants)
    return ["on trust" if each else "checked" for each in unchecked]


def checking(measure: Measure, objective: ObjectiveEntry) -> str:
    if not measure.checked:
        return _unchecked(measure)
    return _CHECKED_BY[objective.checked_by].format(
        words=measure.words, function=objective.function
    )


def labelled(block: Block, measure: Measure) -> Block:
    """A table or a chart goes into a paper without the page, so it must say what it measures."""
    if measure.is_usual or not isinstance(block, Table | Chart):
        return block
    caption = f"{block.caption} {in_brief(measure)}"
    if isinstance(block, Chart):
        return replace(block, caption=caption)
    labels = {"objective": measure.objective, "scale": measure.scale}
    if not measure.checked:
        labels |= {"checked": "false", "taken on trust": listed(measure.on_trust, 100)}
    return replace(block, caption=caption, labels=labels | block.labels)
