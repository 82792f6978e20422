import ast
import shutil

import pytest

from solvers import catalog
from solvers.engine import fingerprint as hashing

ROOT = hashing._ROOT


@pytest.fixture
def changed_by(tmp_path, monkeypatch):
    """The built-in solvers whose runs an edit to one file of `solvers` would invalidate."""

    def codes():
        for cached in hashing.fingerprint, hashing._source, hashing._imports:
            cached.cache_clear()
        describe = catalog.built_in_solver.__wrapped__
        return {name: describe(name).fingerprint for name in catalog.solver_names()}

    def edit(file):
        with (tmp_path / "solvers" / file).open("a") as code:
            code.write("EDITED = True\n")
        return {name for name, code in codes().items() if code != before[name]}

    before = codes()
    shutil.copytree(ROOT / "solvers", tmp_path / "solvers")
    with monkeypatch.context() as patch:
        patch.setattr(hashing, "_ROOT", tmp_path)
        yield edit
    codes()


@pytest.mark.parametrize(
    ("file", "solvers"),
    [
        ("algorithms/bpso.py", {"bpso"}),
        ("instances/fetch.py", set()),
        ("decoders/flowshop.py", set(catalog.solver_names())),
        ("engine/run.py", set(catalog.solver_names())),
    ],
)
def test_an_edit_invalidates_the_solvers_that_depend_on_it(changed_by, file, solvers):
    assert changed_by(file) == solvers


def test_an_edit_is_seen_through_other_modules(changed_by):
    changed = changed_by("permutation/branching.py")
    assert {"beam", "auto"} <= changed and "bpso" not in changed


def test_the_quick_search_for_imports_finds_all_that_python_finds():
    for path in (ROOT / "solvers").rglob("*.py"):
        names = set()
        for node in ast.walk(tree := ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        modules = {name for name in names if name.startswith("solvers.") and hashing._source(name)}
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        assert modules <= set(hashing._imports(module)), path
        if path.name == "__init__.py" and path.parent.name != "solvers":
            assert len(tree.body) == 1, f"{path} is not hashed, so may hold only a docstring"
