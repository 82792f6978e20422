"""Functions as solvers, problems and readers: their modules, their failures and their refusals."""

import importlib
import os
import pickle
import re
import subprocess
import sys
import warnings
from dataclasses import replace

import pytest

import shoplab
from solvers.errors import InputError, OwnCodeFailed
from solvers.external.bundle import Bundle
from solvers.external.finding import find_solver
from solvers.external.own_code import OwnCode
from solvers.external.source import Source
from solvers.external.tracebacks import explain
from tests.conftest import ROOT
from tests.solvers.external.capture.cells import copy_of, key_of, run_cell, source_of

REFUSED = {
    "f uses g, which uses LOG, which is or holds an open file": """
        import sys
        LOG = sys.__stderr__
        def g(): LOG.write("")
        def f(): g()
    """,
    "f uses STATE, which is or holds a lock object": """
        import threading
        STATE = {"lock": threading.Lock()}
        def f(): return STATE
    """,
    "f uses a default, which is or holds a generator": "def f(a=(i for i in 'a')): pass",
    "f uses later, which is not defined yet": "def f(): return [later() for _ in 'a']",
    "f uses k, which is not defined yet": """
        def make():
            def f(): return k
            return f
            k = 1
        f = make()
    """,
    "f uses globals, which hides what it needs": "def f(): return globals().get('K', 1)",
    "f uses me, which needs the module __main__": "import __main__ as me\ndef f(): return me.K",
    "f imports __main__": "def f():\n from __main__ import K",
    "f has a relative import": "def f():\n from . import moves",
    "f uses A, which needs the class A": """
        class Meta(type): pass
        class A(metaclass=Meta): pass
        def f(): return A
    """,
    "f uses K, which is nested too deeply": """
        K = []
        for _ in range(5000): K = [K]
        def f(): return K
    """,
    "f uses g, which has several Numba overloads": """
        from numba.extending import overload
        def g(): pass
        overload(g)(lambda: lambda: 1), overload(g)(lambda: lambda: 2)
        def f(): return g()
    """,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_sent_is_named(message):
    with pytest.raises(InputError, match=message):
        source_of(run_cell(REFUSED[message])["f"])


def test_parameters_that_were_edited_after_the_search_are_warned_of():
    declared = "from typing import NamedTuple\nclass Params(NamedTuple): size: int = {}"
    names = run_cell(declared.format(1) + "\ndef f(shop, run, params: Params): pass")
    with warnings.catch_warnings(action="error"):
        key = key_of(run_cell(declared.format(1), names)["f"])
    with pytest.warns(UserWarning, match="f still has an earlier version of Params"):
        assert key_of(run_cell(declared.format(2), names)["f"]) == key


def test_parameters_that_are_not_defined_yet_are_named():
    search = run_cell("def f(shop, run, params: 'Params'): pass")["f"]
    with pytest.raises(InputError, match=r"f declares its parameters wrongly.*'Params'"):
        source_of(search).load()


@pytest.fixture
def modules(write, tmp_path, monkeypatch):
    """Writes modules that can be imported, and forgets them afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write_modules(files):
        write(files)
        importlib.invalidate_caches()

    yield write_modules
    for name in "my_moves", "my_rates":
        sys.modules.pop(name, None)


MOVES = """
import my_rates
def step(): return my_rates.RATE
def make(k): return lambda: k * step()
"""


@pytest.mark.parametrize(
    "code",
    [
        "from my_moves import step as f",
        "import my_moves\ndef f(): return my_moves.step()",
        "from my_moves import make\nf = make(1)",
        "def f():\n from my_moves import step\n return step()",
        "import importlib\ndef f(): return importlib.import_module('my_moves').step()",
    ],
)
def test_the_users_modules_are_shipped_and_hashed(code, modules, tmp_path):
    modules({"my_moves.py": MOVES, "my_rates.py": "RATE = 1"})
    before = key_of(run_cell(code)["f"])
    modules({"my_rates.py": "RATE = 20"})
    importlib.reload(importlib.import_module("my_rates"))
    source = source_of(run_cell(code)["f"])
    assert source.fingerprint != before
    for path in tmp_path.glob("*.py"):
        path.unlink()
    own = OwnCode(source)
    assert own.call(own.function) == 20


def test_a_declared_search_is_imported_from_its_file(modules):
    text = "import shoplab\n@shoplab.solver(replays={})\ndef search(shop, run): pass"
    modules({"my_moves.py": text.format(True)})
    search = importlib.import_module("my_moves").search
    modules({"my_moves.py": text.format(False)})
    assert not source_of(search).load().replays


def test_a_function_from_before_a_reload_stays_itself(modules):
    modules({"my_moves.py": "def step(): return 1"})
    old = importlib.import_module("my_moves").step
    modules({"my_moves.py": "def step(): return 22"})
    new = importlib.reload(sys.modules["my_moves"]).step
    assert (copy_of(old)(), copy_of(new)()) == (1, 22)


RATES = """
RATE, OTHER = 1, 2
SHARE = 1 / 4
TABLE = {"a": 1}
CALLS = 0
SEEN = {"a": 1}
class Settings:
    size = 3
def rate():
    global CALLS
    CALLS += 1
    SEEN[CALLS] = 1
"""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("my_rates.SHARE = 0.5", "my_rates.SHARE is 0.5 here, but 0.25 in my_rates.py"),
        ("my_rates.TABLE['a'] = 2", "my_rates.TABLE is {'a': 2} here, but {'a': 1} in"),
        ("my_rates.Settings.size = 4", "my_rates.Settings.size is 4 here, but 3 in"),
        ("my_rates.rate = lambda: 1", "my_rates.rate has been replaced here, but not in"),
    ],
)
@pytest.mark.parametrize("after_a_study", [False, True])
def test_a_change_to_an_imported_module_is_refused(change, message, after_a_study, modules):
    modules({"my_rates.py": RATES})
    names = run_cell("import my_rates\ndef f(): return my_rates.rate()\nf()")
    if after_a_study:
        key_of(names["f"])
    run_cell(change, names)
    with pytest.raises(InputError, match=re.escape(message)):
        key_of(names["f"])


def test_an_edited_module_counts_as_its_file_has_it(modules):
    modules({"my_rates.py": "RATE = 1"})
    function = run_cell("import my_rates\ndef f(): return my_rates.RATE")["f"]
    key_of(function)
    modules({"my_rates.py": "RATE = 22"})
    with pytest.warns(UserWarning, match="RATE is 1 here, but 22 in my_rates.py") as caught:
        assert copy_of(function)() == 22
    assert caught[0].filename.endswith("cells.py")


def test_an_imported_function_keeps_what_a_cell_declares(modules):
    modules({"my_moves.py": "def cost(data, completions): return 0.5"})
    names = run_cell("import shoplab, my_moves\nf = shoplab.objective(decimals=2)(my_moves.cost)")
    assert OwnCode(source_of(names["f"])).declaration.decimals == 2


def test_listed_files_are_shipped_and_hashed(write, tmp_path):
    search, keys = run_cell("def f(shop, run): pass")["f"], set()
    for text in "1", "2":
        write({"table.txt": text})
        source = find_solver(search, base=tmp_path, files=["table.txt"])
        assert (source.folder() / "table.txt").read_text() == text
        keys.add(source.fingerprint)
    assert len(keys) == 2


@pytest.mark.parametrize("keep_text", [True, False])
def test_a_failure_has_the_line_where_the_function_is_now(keep_text):
    code = "def g(a):\n    b = 1\n    return b / a\n\ndef f():\n    return g(0)"
    for above in 0, 5:
        function = run_cell("\n" * above + code, keep_text=keep_text)["f"]
        file = os.path.basename(function.__code__.co_filename)  # noqa: PTH119
        own = OwnCode(source_of(function))
        with pytest.raises(OwnCodeFailed) as caught:
            own.call(own.function)
        assert str(caught.value).startswith(f"g ({file}, line {above + 3}) raised ZeroDivision")
        trace = explain(caught.value.__cause__)
        assert f'File "{file}", line {above + 6}, in f' in trace
        assert ("return b / a" in trace) == keep_text


SEARCHES = """
from functools import partial
from typing import NamedTuple
import shoplab
class Params(NamedTuple):
    turn: int = 1
def turned(sign, shop, run, params: Params, *, more=0):
    jobs = list(range(shop.jobs))[::sign]
    turn = params.turn + more
    run.evaluate(jobs[turn:] + jobs[:turn])
def plain(shop, run, turn):
    turned(1, shop, run, Params(turn))
class Turner:
    def __call__(self, shop, run, params: Params): turned(1, shop, run, params)
    def go(self, shop, run, params: Params): turned(1, shop, run, params)
"""


@pytest.mark.parametrize(
    ("expression", "name", "sequence"),
    [
        ("partial(turned, -1)", "turned", [2, 1, 0, 3]),
        ("shoplab.solver()(partial(turned, 1, more=1))", "turned", [2, 3, 0, 1]),
        ("partial(plain, turn=3)", "plain", [3, 0, 1, 2]),
        ("lambda shop, run: plain(shop, run, 2)", "lambda", [2, 3, 0, 1]),
        ("Turner()", "Turner", [1, 2, 3, 0]),
        ("Turner().go", "go", [1, 2, 3, 0]),
    ],
)
def test_any_callable_is_a_search(expression, name, sequence):
    given = run_cell(f"{SEARCHES}\nf = {expression}")["f"]
    [instance] = shoplab.generate("flowshop", jobs=4, machines=2)
    for solver in given, source_of(given).load():
        result = shoplab.solve(instance, solver)
        assert (result.solver, result.to_dict()["sequence"]) == (name, sequence)


def test_a_search_may_name_the_problem_that_it_fits():
    names = run_cell("""
        import shoplab
        @shoplab.problem(fields={"times": ("job", "machine")})
        def line(data, sequence): return 1
        @shoplab.solver(problems=[line])
        def f(shop, run): pass
    """)
    solver = source_of(names["f"]).load()
    assert solver.fits(*shoplab.load_instances("ta001", problem=names["line"]))
    assert not solver.fits(*shoplab.load_instances("ta001"))


def test_the_copy_can_be_pickled_for_a_child_process():
    copy = copy_of(run_cell("class A: pass\ndef g(): pass\ndef f(): return g, A, A()")["f"])
    function, kind, made = pickle.loads(pickle.dumps(copy()))
    assert (function, kind, type(made)) == (*copy()[:2], kind)


def test_bytecode_of_another_python_is_not_run():
    source = source_of(run_cell("def f(shop, run): pass", keep_text=False)["f"])
    tag = sys.implementation.cache_tag.encode()
    files = (f._replace(content=f.content.replace(tag, b"cpython-39")) for f in source.bundle.files)
    stored = Source.from_bytes(replace(source, bundle=Bundle(tuple(files))).to_bytes())
    with pytest.raises(InputError, match=r"^f had no source text.*, which needs cpython-39"):
        stored.load()


@pytest.mark.slow
def test_a_second_process_compiles_nothing(tmp_path):
    code = """if True:
        import inspect, numba
        from numba.core import event
        from tests.solvers.external.capture.cells import copy_of
        def make(k):
            inner = numba.njit("i8(i8)")(lambda x: x * k)
            return numba.njit(lambda: inner(2))
        a, b = make(3), make(5)
        with event.install_recorder("numba:compile") as compiled:
            copy = copy_of(lambda: (a(), b()))
            print(*copy(), bool(compiled.buffer), bool(inspect.getsource(copy)))
    """
    env = os.environ | {"SHOPLAB_CACHE": str(tmp_path), "PYTHONPATH": str(ROOT)}
    said = [subprocess.check_output([sys.executable, "-c", code], env=env) for _ in "12"]
    assert said == [b"6 10 True True\n", b"6 10 False True\n"]
