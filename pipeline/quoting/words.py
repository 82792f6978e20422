"""The words and numbers in a table of results."""

import math
import re

from solvers.errors import InputError
from solvers.files.cells import is_number
from solvers.problems.arrays import shown

# Whole headings, squeezed.
INSTANCE = {"instance", "instances", "inst", "name", "instancename", "problem", "file"}
CLASS = {"class", "size", "group", "set", "nxm", "mxn", "nm", "problemsize", "instancesize"}
FACTOR = {"n": "jobs", "job": "jobs", "m": "machines", "machine": "machines", "stages": "machines"}
ALGORITHM = {"algorithm", "method", "variant", "solver", "heuristic"}
REPEAT = {"run", "seed", "rep", "replicate", "replication"}
REFERENCE = {"ub", "upperbound", "bks", "bestknown", "reference", "opt", "optimum", "optimal"}
# Words within a heading.
RPD = {"rpd", "rpds", "arpd", "rpi", "arpi", "prd", "aprd", "are", "bre", "re", "gap", "%"}
RDI = {"rdi", "ardi"}
MAKESPAN = {"makespan", "makespans", "cmax"}
VALUE = {"value", "values", "cost", "objective"}
BEST = {"best", "min", "minimum", "bre"}
MEAN = {"mean", "avg", "average", "ave", "arpd", "arpi", "aprd", "are"}
NO_RESULT = {"cpu", "seconds", "sec", "ms", "std", "sd", "stdev", "lb", "bound", "worst", "wre"}

_GAP = re.compile(r"[-\u2013\u2014\u2212?.]*|n/?a|#n/a|nan|null", re.IGNORECASE)
#: Bold, a footnote's mark, a unit, and a deviation after the mean.
_DECORATION = re.compile(
    r"[*†‡%]|(?<=\d) *(?:\(.*\)|±.*)$|(?<=\d)[ '\u2019\u00a0\u2009\u202f](?=\d{3}\b)"
)
_ONE_GROUP = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_GROUPS = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold().replace("×", "x"))  # noqa: RUF001


def words_in(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+|%", re.sub(r"c[_ ]max", "cmax", text.casefold())))


def filled_in(cells: list[str]) -> list[str]:
    """An empty cell repeats the one before it."""
    last = ""
    return [last := cell or last for cell in cells]


def is_gap(cell: str) -> bool:
    return _GAP.fullmatch(cell) is not None


def looks_like_a_figure(cell: str) -> bool:
    return is_number(_bare(cell))


def numbers_in(cell: str) -> tuple[float, ...]:
    """One, or for the like of 1,278 two: with decimals, and with a thousands separator."""
    text = _bare(cell)
    try:
        if _ONE_GROUP.fullmatch(text):
            return float(text.replace(",", ".")), float(re.sub("[.,]", "", text))
        if groups := _GROUPS.fullmatch(text):
            text = text.replace(groups[1], "")
        if is_number(text) and math.isfinite(number := float(text.replace(",", "."))):
            return (number,)
    except ValueError:
        pass
    raise InputError(f"{shown(cell)} is not a number. Leave the cell empty if there is no result.")


def _bare(cell: str) -> str:
    return _DECORATION.sub("", cell).strip().replace("\u2212", "-")
