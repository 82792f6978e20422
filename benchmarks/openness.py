"""How much code outside the problems' folders knows which problem it has."""

import ast
from collections.abc import Iterator
from pathlib import Path

from solvers.problems.registry import PROBLEMS

ROOT = Path(__file__).parents[1]
#: A reader says which problem a file holds, and a benchmark set which one it is for.
READERS = ("solvers/files/", "solvers/sets/")
_OPTIONAL_ARRAYS = {"setups", "max_wait", "transport", "return_times", "transporters"}


def sources(*outside: str) -> Iterator[tuple[str, ast.Module]]:
    for package in "solvers", "tuning", "pipeline":
        for path in sorted((ROOT / package).rglob("*.py")):
            if not (name := path.relative_to(ROOT).as_posix()).startswith(outside):
                yield name, ast.parse(path.read_text(encoding="utf-8"))


def asks_which_problem(node: ast.AST) -> bool:
    """By its name or its number, or by whether one of the Shop's optional arrays is there."""
    match node:
        case ast.Compare() | ast.MatchValue():
            return any(getattr(each, "value", None) in PROBLEMS for each in ast.walk(node))
        case ast.Attribute(attr="kind", value=ast.Name(id="shop") | ast.Attribute(attr="shop")):
            return True
        case ast.Attribute(attr="size", value=ast.Attribute(attr=array)):
            return array in _OPTIONAL_ARRAYS
    return False


def problem_tests() -> list[str]:
    """Outside solvers/problems and the readers of files."""
    return [
        f"{name}:{node.lineno}"
        for name, tree in sources("solvers/problems/", READERS[0])
        for node in ast.walk(tree)
        if asks_which_problem(node)
    ]


def places_naming(problem: str) -> list[str]:
    """The files outside its folder that hold its name or import from it, readers aside."""
    return [
        name
        for name, tree in sources(f"solvers/problems/{problem}/", *READERS)
        if any(
            getattr(node, "value", None) == problem
            or f"problems.{problem}" in (getattr(node, "module", None) or "")
            for node in ast.walk(tree)
        )
    ]


if __name__ == "__main__":
    print("| Measure | Result |\n|---|---|")
    for each in PROBLEMS:
        print(f"| Places outside its folder that name {each} | {', '.join(places_naming(each))} |")
    print(f"| Tests of which problem it is | {', '.join(problem_tests()) or 'none'} |")
