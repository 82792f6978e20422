"""A user's search in Python or Numba: found, hashed, shipped and run."""

import shutil
import sys

import pytest

import shoplab
from shoplab import Budget, InputError, InvalidSchedule
from solvers.engine.compiling import Watcher, watching
from solvers.external import bundle, finding, own_module
from solvers.external.finding import find_solver
from solvers.external.source import Source
from solvers.external.tracebacks import explain
from solvers.solve import run_solver
from tests.solvers import reference

INSTANCE = reference.random_instance("flowshop", 1, jobs=9, machines=4, high=99)
IN_ORDER = list(range(9))
#: Reaches its answer through a neighbour, a package, a relative import and a data file.
PROJECT = {
    "code/search.py": """
        import moves

        def search(shop, run):
            from steps.turn import turned
            run.evaluate(turned(moves.start(shop.jobs)))
        """,
    "code/moves.py": "def start(jobs): return list(range(jobs))",
    "code/steps/turn.py": """
        from .table import AT
        def turned(jobs): return jobs[AT:] + jobs[:AT]
        """,
    "code/steps/table.py": """
        from pathlib import Path
        AT = int((Path(__file__).parents[2] / "data/at.txt").read_text())
        """,
    "code/unused.py": "",
    "data/at.txt": "2",
    "notes.txt": "",
}


def project(base, files=("data",)):
    return find_solver("code/search.py:search", base=base, files=files)


def solve(found, seed=1, budget=None, **params):
    return shoplab.solve(INSTANCE, found.load(), params=params, seed=seed, budget=budget)


def test_it_runs_from_its_bytes_when_the_users_folder_is_gone(write, tmp_path):
    write(PROJECT)
    sent = project(tmp_path)
    for folder in "code", "data":
        shutil.rmtree(tmp_path / folder)
    received = Source.from_bytes(sent.to_bytes())
    result, expected = solve(received), IN_ORDER[2:] + IN_ORDER[:2]
    assert received.fingerprint == sent.fingerprint
    assert result.schedule.sequence.tolist() == expected
    assert result.makespan == reference.makespan(INSTANCE, expected)


@pytest.mark.parametrize("file", PROJECT)
def test_an_edit_changes_the_fingerprint_only_if_the_solver_uses_the_file(write, tmp_path, file):
    write(PROJECT)
    before = project(tmp_path).fingerprint
    write({file: PROJECT[file] + "\n\n"})
    unused = file in ("code/unused.py", "notes.txt")
    assert (project(tmp_path).fingerprint == before) == unused


def test_the_fingerprint_does_not_depend_on_where_the_study_lies(write, tmp_path):
    codes = set()
    for place in "here", "là bas/deeper":
        write({f"{place}/{name}": text for name, text in PROJECT.items()})
        (base := tmp_path / place / "studies").mkdir()
        found = find_solver(r"..\code\search.py:search", base=base, files=["../data/"])
        assert solve(found).schedule.sequence[0] == 2
        codes.add(found.fingerprint)
    assert len(codes) == 1


def test_a_whole_folder_is_shipped_without_its_store_environment_or_loops(write, tmp_path):
    write(PROJECT)
    before = project(tmp_path, ["."]).fingerprint
    write({"results/shoplab-store.json": "{}", "results/runs": "", "env/pyvenv.cfg": ""})
    write({".git/HEAD": "", "code/__pycache__/moves.pyc": ""})
    (tmp_path / "data/up").symlink_to(tmp_path)
    assert project(tmp_path, ["."]).fingerprint == before


def test_two_solvers_may_have_modules_of_one_name_even_of_ours(write, tmp_path):
    search = "import solvers\ndef search(shop, run): run.evaluate(solvers.ORDER)"
    orders = {"a": IN_ORDER, "b": IN_ORDER[::-1]}
    for name, order in orders.items():
        write({f"{name}/search.py": search, f"{name}/solvers.py": f"ORDER = {order}"})
    found = [find_solver(f"{name}/search.py:search", base=tmp_path) for name in orders]
    assert [solve(each).schedule.sequence.tolist() for each in found] == list(orders.values())


def test_a_damaged_copy_in_the_cache_is_written_again(write, tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "cache_folder", lambda: tmp_path / "cache")
    write(PROJECT)
    files = project(tmp_path).bundle
    (files.unpack("key") / "data/at.txt").unlink()
    assert (files.unpack("key") / "data/at.txt").read_text() == "2"


def test_the_global_generators_follow_the_seed(write, tmp_path):
    text = """
        import random, numpy as np
        def search(shop, run):
            run.evaluate(np.random.permutation(random.sample(range(shop.jobs), shop.jobs)))
        """
    write({"s.py": text})
    found = find_solver("s.py:search", base=tmp_path)
    first, other, again = (solve(found, seed).schedule.sequence.tolist() for seed in (1, 2**40, 1))
    assert first == again != other


def test_a_search_cannot_change_the_instance_that_it_is_checked_against():
    def search(shop, run):
        shop.times[:] = 1
        run.evaluate(IN_ORDER)

    true = reference.makespan(INSTANCE, IN_ORDER)
    with pytest.raises(InvalidSchedule, match=f"claimed a makespan of 12, but it is {true}"):
        shoplab.solve(INSTANCE, search)


@pytest.mark.parametrize("sequence", [[0, 0], [9], [-1], [0.5]])
def test_a_bad_sequence_never_reaches_the_decoder(sequence):
    with pytest.raises((ValueError, TypeError), match=r"each at most once|whole numbers"):
        shoplab.solve(INSTANCE, lambda shop, run: run.evaluate(sequence))


class Compilations(Watcher):
    count = 0

    def compiling(self):
        self.count += 1


def test_numba_code_is_cached_and_an_edit_to_a_callee_is_seen(write, tmp_path):
    text = """
        import numpy as np
        from numba import njit
        from callee import step

        @njit(cache=True)
        def search(shop, run, params):
            run.evaluate((np.arange(shop.jobs) * step() + params.first) % shop.jobs)
        """

    def run(step):
        callee = f"import numba\n@numba.njit\ndef step(): return {step}  # {tmp_path}"
        write({"s.py": text, "callee.py": callee})
        found = find_solver("s.py:search", base=tmp_path)
        with watching(seen := Compilations()):
            result = run_solver(INSTANCE, found.load(), {"first": 1}, Budget(seconds=0.01), 1)
        for name in [name for name in sys.modules if found.fingerprint in name]:
            del sys.modules[name]  # as in a new process
        own_module._unpacked.clear()
        return result.schedule.sequence.tolist()[:3], seen.count > 0

    assert [run(1), run(1), run(2)] == [([1, 2, 3], True), ([1, 2, 3], False), ([1, 3, 5], True)]


@pytest.fixture
def installed(write, tmp_path, monkeypatch):
    """A package as pip leaves it."""
    points = "[shoplab.solvers]\nmine = own_package.search:search\nbroken = no_such_module:search"
    files = {
        "own_package-1.dist-info/METADATA": "Name: own-package\nVersion: 1",
        "own_package-1.dist-info/entry_points.txt": points,
        "own_package/__init__.py": "",
        "own_package/order.py": f"ORDER = {IN_ORDER}",
        "own_package/search.py": """
            from own_package.order import ORDER
            def search(shop, run): run.evaluate(ORDER)
            """,
    }
    write({f"site-packages/{name}": text for name, text in files.items()})
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    finding._registered.cache_clear()
    yield
    finding._registered.cache_clear()


def test_an_entry_point_is_listed_hashed_and_shipped(installed, write, tmp_path):
    assert "mine" in shoplab.list_solvers()
    old = find_solver("mine", base=tmp_path)
    write({"site-packages/own_package/order.py": f"ORDER = {IN_ORDER[::-1]}"})
    new = find_solver("mine", base=tmp_path)
    shutil.rmtree(tmp_path / "site-packages")
    assert old.fingerprint != new.fingerprint
    sent = [Source.from_bytes(each.to_bytes()) for each in (old, new)]
    assert [solve(each).schedule.sequence[0] for each in sent] == [0, 8]


def test_a_broken_entry_point_is_named(installed, tmp_path):
    with pytest.raises(InputError, match="the entry point broken = 'no_such_module:search'"):
        find_solver("broken", base=tmp_path)


GOOD = "def search(shop, run): pass"
WRONG_PARAMETERS = """
    import typing
    class Params(typing.NamedTuple):
        size: int
    def search(shop, run, params: Params): pass
    """


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mine.py", GOOD, "as in mine.py:my_function"),
        ("nine.py:search", GOOD, "Did you mean 'mine.py'?"),
        ("mine:search", GOOD, "Your own is written file.py:function."),
        ("mine.py:serach", GOOD, "no function 'serach'. Did you mean 'search'?"),
        ("mine.py:search", "def search(shop): pass", "must be a function of (shop, run)"),
        ("mine.py:search", "x = 1\ndef search(:", 'File "mine.py", line 2'),
        ("mine.py:search", "import no_such_module", "No module named 'no_such_module'"),
        ("mine.py:search", "raise SystemExit(3)", "cannot be imported"),
        ("mine.py:search", "open(__file__ + '.txt')", "under `files`"),
        ("mine.py:search", WRONG_PARAMETERS, "Params.size needs a default value"),
    ],
)
def test_a_solver_that_cannot_be_loaded(write, tmp_path, name, text, message):
    write({"mine.py": text})
    with pytest.raises(InputError) as refused:
        find_solver(name, base=tmp_path).load()
    assert message in str(refused.value)


def test_files_must_exist_and_be_small(write, tmp_path, monkeypatch):
    write(PROJECT)
    with pytest.raises(InputError, match=r"there is no file or folder .*tables"):
        project(tmp_path, ["tables"])
    monkeypatch.setattr(bundle, "MAX_FILES", 3)
    with pytest.raises(InputError, match="Install large data on each node"):
        project(tmp_path)


def test_a_traceback_names_the_users_files_and_not_our_copy(write, tmp_path):
    write(PROJECT | {"code/moves.py": "def start(jobs): return 1 / 0"})
    with pytest.raises(ZeroDivisionError) as failed:
        solve(project(tmp_path))
    assert 'File "code/moves.py", line 1, in start' in explain(failed.value)
