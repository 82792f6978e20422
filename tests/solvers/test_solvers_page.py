"""Keeps the parameter tables of the solvers' pages in step with the declarations.

`python -m tests.solvers.test_solvers_page` rewrites them.
"""

import re
from pathlib import Path

from solvers.catalog import built_in_solver, solver_names

PAGES = [
    Path(__file__).parents[2] / "docs" / name
    for name in ("solvers.md", "strong-solvers.md", "designing.md")
]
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


def test_the_pages_show_the_parameters_as_declared():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    with_parameters = [name for name in solver_names() if built_in_solver(name).parameters]
    assert sorted(BLOCK.findall(text)) == with_parameters
    assert text == with_fresh_tables(text), f"run python -m {__name__}"


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_fresh_tables(page.read_text(encoding="utf-8")), encoding="utf-8")
