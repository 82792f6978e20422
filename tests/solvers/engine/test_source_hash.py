import ast
import shutil

import pytest

from solvers import catalog
from solvers.engine import source_hash as hashing
from solvers.external.finding import find_program, find_solver

ROOT = hashing._ROOT
OWN = {"plain.py": "import shoplab", "borrows.py": "from solvers.steps import moves"}
EVERY = {*catalog.solver_names()}


@pytest.fixture
def changed_by(tmp_path, monkeypatch):
    """For an edit to one file of `solvers`, whose compiled code and whose runs become stale."""

    def codes():
        for cached in hashing.source_hash, hashing.package_hash, hashing._source, hashing._imports:
            cached.cache_clear()
        found = {name: find_solver(name, base=tmp_path) for name in catalog.solver_names()}
        found |= {name: find_solver(f"{name}:search", base=tmp_path) for name in OWN}
        found["program"] = find_program(["true"], base=tmp_path)
        return {
            name: (hashing.source_hash(catalog.module_of(name)), each.fingerprint, each.build)
            for name, each in found.items()
        }

    def edit(file):
        with (tmp_path / "copy/solvers" / file).open("a") as code:
            code.write("# a comment\n")
        after = codes()
        assert all(after[name][2] != before[name][2] for name in after)  # which nodes compare
        return [{name for name in after if after[name][at] != before[name][at]} for at in (0, 1)]

    for name, text in OWN.items():
        (tmp_path / name).write_text(text)
    before = codes()
    shutil.copytree(ROOT / "solvers", tmp_path / "copy/solvers")
    with monkeypatch.context() as patch:
        patch.setattr(hashing, "_ROOT", tmp_path / "copy")
        yield edit
    codes()


@pytest.mark.parametrize(
    ("file", "compiled", "redone"),
    [
        ("algorithms/bpso.py", {"bpso"}, {"borrows.py"}),
        ("sets/fetch.py", set(), {"borrows.py"}),
        ("engine/run.py", EVERY, {"borrows.py"}),
    ],
)
def test_an_edit_recompiles_but_redoes_only_runs_of_borrowed_code(
    changed_by, file, compiled, redone
):
    assert changed_by(file) == [compiled, redone]


def test_an_edit_is_seen_through_other_modules(changed_by):
    compiled, _ = changed_by("strong/beam/branching.py")
    assert {"beam", "auto"} <= compiled and "bpso" not in compiled


def test_the_quick_search_for_imports_finds_all_that_compiled_code_can_see():
    for path in (ROOT / "solvers").rglob("*.py"):
        names = set()
        for node in (tree := ast.parse(path.read_text())).body:
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        modules = {name for name in names if name.startswith("solvers.") and hashing._source(name)}
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        assert modules <= set(hashing._imports(module)), path
        if path.name == "__init__.py" and path.parent.name != "solvers":
            assert len(tree.body) == 1, f"{path} is not hashed, so may hold only a docstring"
