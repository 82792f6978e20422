"""Keeps the parameter tables of docs/solvers.md in step with the declarations.

`python -m tests.solvers.test_solvers_page` rewrites them.
"""

import re
from pathlib import Path

from solvers.catalog import built_in_solver

PAGE = Path(__file__).parents[2] / "docs" / "solvers.md"
BLOCK = re.compile(r"<!-- parameters of (\S+) -->\n(?:\|.*\n)*")


def text(value):
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    return f"{value:.4g}"


def searched(solver, parameter):
    for key in solver.space:
        if parameter.name in key.split(","):
            return f"pairs of `{key}`"
    search = parameter.declared.search
    if search is None:
        return ""
    if parameter.choices is not None:
        return "all" if len(search) == len(parameter.choices) else ", ".join(map(text, search))
    return f"{text(search[0])} to {text(search[1])}{', log' if parameter.declared.log else ''}"


def valid(parameter):
    if parameter.choices is not None:
        return ", ".join(map(text, parameter.choices))
    low, high = parameter.declared.low, parameter.declared.high
    return f"from {text(low)}" if high is None else f"{text(low)} to {text(high)}"


def table(name):
    solver = built_in_solver(name)
    rows = [("Parameter", "Meaning", "Default", "Valid", "Tuned over"), ("---",) * 5]
    for key, each in solver.parameters.items():
        default = text(each.default)
        rows.append((f"`{key}`", each.declared.help, default, valid(each), searched(solver, each)))
    return f"<!-- parameters of {name} -->\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def with_fresh_tables(page):
    return BLOCK.sub(lambda block: table(block[1]), page)


def test_the_page_shows_the_parameters_as_declared():
    page = PAGE.read_text(encoding="utf-8")
    assert " ".join(BLOCK.findall(page)) == "aca acs mmas m-mmas paco em tabu aso pso ica sa bpso"
    assert page == with_fresh_tables(page), f"run python -m {__name__}"


if __name__ == "__main__":
    PAGE.write_text(with_fresh_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
