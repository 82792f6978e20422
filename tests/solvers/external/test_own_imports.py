"""The code that runs is the user's as it is now, however it is imported and wherever it lies."""

import importlib
import json
import shutil
import sys
from importlib.metadata import packages_distributions, version

import pytest

import shoplab
from shoplab import Budget, InputError
from solvers.external import origins
from solvers.external.finding import find_program, find_solver
from solvers.external.source import Source

(TA001,) = shoplab.load_instances("ta001")
#: The makespans of ta001's jobs in their own order, and reversed.
FORWARDS, BACKWARDS = 1448, 1473
MOVES = {FORWARDS: "ORDER = list(range(20))", BACKWARDS: "ORDER = list(range(20))[::-1]"}
SEARCH = "import helper\ndef search(shop, run): run.evaluate(helper.ORDER)"
ON_THE_PATH = "sys.path.insert(0, os.path.dirname(__file__))"


def makespan(source, **params):
    """After the journey to a worker."""
    solver = Source.from_bytes(source.to_bytes()).load()
    return shoplab.solve(TA001, solver, params=params, budget=Budget(iterations=1)).makespan


@pytest.mark.parametrize("first_line", [ON_THE_PATH, ""], ids=["sys.path", "plain"])
@pytest.mark.parametrize(
    "order",
    [
        "importlib.import_module(params.name).ORDER",
        "importlib.import_module('parts.' + params.name).ORDER",
        "__import__(params.name).ORDER",
        "runpy.run_module(params.name)['ORDER']",
        "pickle.loads(b'cmoves\\nORDER\\n.')",
        "importlib.util.find_spec(params.name).loader.load_module().ORDER",
    ],
)
@pytest.mark.filterwarnings("ignore:.*load_module")
def test_each_solver_imports_its_own_module_by_a_computed_name(write, tmp_path, first_line, order):
    text = f"import importlib.util, os, pickle, runpy, sys\n{first_line}\n"
    text += f"def search(shop, run, params): run.evaluate({order})"
    found, path = {}, sys.path.copy()
    for expected, moves in MOVES.items():
        files = {"s.py": text, "moves.py": moves, "parts/moves.py": moves}
        write({f"{expected}/{name}": each for name, each in files.items()})
        found[expected] = find_solver(
            f"{expected}/s.py:search", base=tmp_path, files=[f"{expected}"]
        )
    for expected in [*MOVES, *MOVES]:
        assert makespan(found[expected], name="moves") == expected
    assert sys.path == path and "moves" not in sys.modules


def test_a_name_that_is_spelt_out_needs_no_listing_and_gives_the_same_module(write, tmp_path):
    text = """
        import importlib
        moves = importlib.import_module("moves")
        def search(shop, run):
            from moves import ORDER
            assert ORDER is moves.ORDER
            run.evaluate(ORDER)
        """
    write({"s.py": text, "moves.py": MOVES[BACKWARDS]})
    assert makespan(find_solver("s.py:search", base=tmp_path)) == BACKWARDS


def test_a_folder_that_one_run_puts_on_the_path_is_not_there_for_the_next(write, tmp_path):
    text = """
        import os, sys
        def search(shop, run, params):
            sys.path.insert(0, os.path.join(os.path.dirname(__file__), params.folder))
            import moves
            run.evaluate(moves.ORDER)
        """
    write({"s.py": text, "moves.py": "raise ValueError('the folder comes first')"})
    write({f"v{expected}/moves.py": moves for expected, moves in MOVES.items()})
    found = find_solver("s.py:search", base=tmp_path, files=["."])
    assert [makespan(found, folder=f"v{each}") for each in [*MOVES, *MOVES]] == [*MOVES, *MOVES]


def test_a_module_that_a_solver_loads_by_its_path_stays_its_own(write, tmp_path):
    text = """
        import importlib.util, pathlib, sys
        if "moves" not in sys.modules:
            path = pathlib.Path(__file__).with_name("moves.py")
            spec = importlib.util.spec_from_file_location("moves", path)
            sys.modules["moves"] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules["moves"])
        def search(shop, run): run.evaluate(sys.modules["moves"].ORDER)
        """
    for expected, moves in MOVES.items():
        write({f"{expected}/s.py": text, f"{expected}/moves.py": moves})
    found = [find_solver("s.py:search", base=tmp_path / f"{each}", files=["."]) for each in MOVES]
    assert [makespan(each) for each in found * 2] == [*MOVES, *MOVES]


@pytest.fixture
def lib(tmp_path, monkeypatch):
    """A folder on PYTHONPATH."""
    (folder := tmp_path / "lib").mkdir()
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", str(folder))
    yield folder
    sys.modules.pop("helper", None)


#: Ways in which an order reaches `helper.ORDER`. The last file is the one that is edited.
HELPERS = {
    "module": {"helper.py": "{moves}"},
    "its import": {"helper.py": "from deeper import ORDER", "deeper.py": "{moves}"},
    "package": {"helper/__init__.py": "from .a.b import ORDER", "helper/a/b.py": "{moves}"},
    "namespace": {"helper.py": "from space.b import ORDER", "space/b.py": "{moves}"},
    "data beside it": {
        "helper.py": "import pathlib\nexec((pathlib.Path(__file__).parent/'d'/'x').read_text())",
        "d/x": "{moves}",
    },
    "with a project's egg-info": {
        "helper.egg-info/PKG-INFO": "Name: helper\nVersion: 1",
        "helper.egg-info/top_level.txt": "helper",
        "helper.py": "{moves}",
    },
}
PRINT = "import helper; print('{\"sequence\": %s}' % helper.ORDER)"
USERS = {
    "search": lambda base: find_solver("s.py:search", base=base),
    "script": lambda base: find_program([sys.executable, "main.py"], base=base),
    "-m": lambda base: find_program([sys.executable, "-m", "main"], base=base),
    "-c": lambda base: find_program([sys.executable, "-c", PRINT], base=base),
    "shell": lambda base: find_program(["sh", "-c", f"{sys.executable} -m main"], base=base),
    "#!": lambda base: find_program(["./main"], base=base),
}


@pytest.mark.parametrize(
    ("user", "helper"), [*((each, "package") for each in USERS), *(("search", h) for h in HELPERS)]
)
def test_a_helper_on_the_path_is_hashed_and_shipped(write, tmp_path, lib, user, helper):
    write({"study/s.py": SEARCH, "study/main.py": PRINT})
    write({"study/main": f"#!{sys.executable}\n{PRINT}"})
    found = {}
    for expected, moves in MOVES.items():
        write({f"lib/{name}": text.format(moves=moves) for name, text in HELPERS[helper].items()})
        found[expected] = USERS[user](tmp_path / "study")
    assert len({each.fingerprint for each in found.values()}) == 2
    shutil.rmtree(lib)
    assert [makespan(each) for each in found.values()] == list(MOVES)


def test_a_module_on_the_path_that_python_runs_with_m(write, tmp_path, lib):
    found = {}
    for expected, moves in MOVES.items():
        write({"lib/tool/__main__.py": PRINT, "lib/helper.py": moves, "study/notes": ""})
        found[expected] = find_program([sys.executable, "-m", "tool"], base=tmp_path / "study")
    assert [makespan(each) for each in found.values()] == list(MOVES)


def test_where_the_study_and_the_helper_lie_does_not_count(write, tmp_path, lib):
    write({"lib/helper.py": MOVES[FORWARDS], "a/s.py": SEARCH, "b/c/d/s.py": SEARCH})
    found = [find_solver("s.py:search", base=tmp_path / each) for each in ("a", "b/c/d")]
    assert found[0].fingerprint == found[1].fingerprint


def test_an_editable_install_is_the_users_code(write, tmp_path, monkeypatch):
    """As setuptools makes one: a finder leads to a folder of another name."""

    class Finder:
        def find_spec(self, name, path, target=None):
            if name == "helper":
                return importlib.util.spec_from_file_location(name, tmp_path / "src/__init__.py")
            return None

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, Finder()])
    for expected, moves in MOVES.items():
        write(
            {"study/s.py": SEARCH, "src/__init__.py": "from helper.b import *", "src/b.py": moves}
        )
        assert makespan(find_solver("s.py:search", base=tmp_path / "study")) == expected


def test_a_folder_that_the_search_puts_on_the_path_is_followed(write, tmp_path, monkeypatch):
    monkeypatch.setenv("MY_CODE", str(tmp_path / "lib"))
    text = """
        import os, sys
        sys.path.append(os.environ["MY_CODE"])
        def search(shop, run):
            import helper
            run.evaluate(helper.ORDER)
        """
    found = {}
    for expected, moves in MOVES.items():
        write({"study/s.py": text, "lib/helper.py": moves})
        found[expected] = find_solver("s.py:search", base=tmp_path / "study")
    assert [makespan(each) for each in found.values()] == list(MOVES)


def test_code_that_is_in_no_key_is_refused_until_it_is_listed(write, tmp_path, lib):
    text = "def search(shop, run, params): run.evaluate(__import__(params.name).ORDER)"
    write({"study/s.py": text, "lib/helper.py": MOVES[BACKWARDS]})
    with pytest.raises(InputError, match=r"helper\.py.*List it under `files`"):
        makespan(find_solver("s.py:search", base=tmp_path / "study"), name="helper")
    listed = find_solver("s.py:search", base=tmp_path / "study", files=[str(lib / "helper.py")])
    assert makespan(listed, name="helper") == BACKWARDS


def test_a_notebooks_older_import_does_not_stand_in(write, tmp_path, lib):
    text = "from importlib import import_module\n"
    text += "def search(shop, run): run.evaluate(import_module('helper').ORDER)"
    write({"study/s.py": text, "lib/helper.py": MOVES[FORWARDS]})
    older = importlib.import_module("helper")
    write({"lib/helper.py": MOVES[BACKWARDS]})
    assert makespan(find_solver("s.py:search", base=tmp_path / "study")) == BACKWARDS
    assert sys.modules["helper"] is older


def test_a_numba_helper_on_the_path_is_compiled_again_after_an_edit(write, tmp_path, lib):
    text = """
        from numba import njit
        from helper import order
        @njit
        def search(shop, run): run.evaluate(order())
        """
    for expected, limits in (FORWARDS, "20"), (BACKWARDS, "19, -1, -1"):
        helper = f"import numba, numpy\n@numba.njit\ndef order(): return numpy.arange({limits})"
        write({"study/s.py": text, "lib/helper.py": helper})
        assert makespan(find_solver("s.py:search", base=tmp_path / "study")) == expected


def test_a_library_is_not_shipped_but_its_version_is_recorded(write, tmp_path, lib):
    installed = {
        "helper.py": MOVES[FORWARDS],
        "my_helper-3.1.dist-info/METADATA": "Name: my-helper\nVersion: 3.1",
        "my_helper-3.1.dist-info/RECORD": "helper.py,,",
    }
    write({f"lib/{name}": text for name, text in installed.items()})
    write({"study/s.py": f"import json, yaml, shoplab\n{SEARCH}", "study/main.py": PRINT})
    origins._installed_in.cache_clear()
    search, program = (USERS[each](tmp_path / "study") for each in ("search", "script"))
    assert [file.path for file in search.bundle.files] == ["s.py"]
    assert dict(search.load().libraries) == {"my-helper": "3.1", "PyYAML": version("pyyaml")}
    assert dict(program.load().libraries) == {"my-helper": "3.1"}


def test_a_package_with_an_extension_module_is_hashed_and_stays_where_it_is(write, tmp_path, lib):
    init = f"assert __file__.startswith({str(lib)!r})\n{MOVES[FORWARDS]}"
    found = []
    for build in "12":
        write({"study/s.py": SEARCH, "lib/helper/__init__.py": init, "lib/helper/fast.so": build})
        found.append(find_solver("s.py:search", base=tmp_path / "study"))
    assert found[0].fingerprint != found[1].fingerprint
    assert makespan(found[1]) == FORWARDS


@pytest.mark.filterwarnings("ignore:Setuptools")
def test_nothing_that_is_installed_here_passes_for_the_users_code():
    names = [*sys.stdlib_module_names, *packages_distributions(), "__main__"]
    found = origins.origins([name for name in names if name.isidentifier()], [])
    assert [place for each in found for place in each.places if "__pycache__" not in place] == []


#: Gives the reversed order if it sees anything that an earlier run did.
UNTIDY = """
    import os, pathlib, shutil
    def order():
        here = pathlib.Path(__file__).resolve().parent
        files = [each.relative_to(here).as_posix() for each in sorted(here.rglob("*.txt"))]
        clean = files == ["data/a.txt", "data/b.txt", "gone/c.txt"]
        clean = clean and (here / "data/a.txt").read_text() == "a"
        for name in "new.txt", "data/new.txt":
            (here / name).write_text("")
        (here / "data/a.txt").chmod(0o644)
        (here / "data/a.txt").write_text("b")
        (here / "data/b.txt").unlink()
        shutil.rmtree(here / "gone")
        (here / "made/deep").mkdir(parents=True)
        (here / "made").chmod(0)
        return list(range(20))[:: 1 if clean else -1]
    def search(shop, run): run.evaluate(order())
    if __name__ == "__main__": print('{"sequence": %s}' % order())
    """


@pytest.mark.parametrize("kind", ["search", "program"])
def test_no_run_sees_what_an_earlier_one_wrote(write, tmp_path, kind):
    write({"s.py": UNTIDY, "data/a.txt": "a", "data/b.txt": "", "gone/c.txt": ""})
    where = {"base": tmp_path, "files": ["data", "gone"]}
    if kind == "search":
        solver = find_solver("s.py:search", **where).load()
    else:
        solver = find_program([sys.executable, "s.py"], **where).load()
    assert [shoplab.solve(TA001, solver).makespan for _ in range(3)] == [FORWARDS] * 3
    assert (tmp_path / "data/a.txt").read_text() == "a"


def test_what_the_import_and_prepare_write_is_there_for_every_run(write, tmp_path):
    text = f"""
        import functools, json, pathlib, shoplab
        FIRST, SECOND = (pathlib.Path(__file__).with_name(name) for name in "12")
        FIRST.write_text("{json.dumps(list(range(10)))}")
        @shoplab.solver(prepare=functools.cache(lambda: SECOND.write_text("10")))
        def search(shop, run):
            run.evaluate([*json.loads(FIRST.read_text()), *range(int(SECOND.read_text()), 20)])
            FIRST.write_text("spoilt")
        """
    write({"s.py": text})
    solver = find_solver("s.py:search", base=tmp_path).load()
    assert [shoplab.solve(TA001, solver).makespan for _ in range(2)] == [FORWARDS] * 2
