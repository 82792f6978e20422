"""`reader: file.py:function`, for a layout of the user's own."""

import os
import sys

import pytest

from solvers.errors import InputError
from solvers.sets.resolve import instances_from_entry
from tests.solvers.files.test_cases import CASES, optimum
from tests.solvers.files.test_pages import FILES

ONE = "{'problem': 'flowshop', 'times': [[%s]]}"


@pytest.fixture
def load(tmp_path):
    def load(files, path="a.dat", reader="mine.py:read", **keys):
        for name, content in ({"a.dat": "5"} | files).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content)
            os.utime(tmp_path / name, (0, 0))  # an edit need not change the time of a file
        return instances_from_entry({"path": path, "reader": reader, **keys}, base=tmp_path)

    return load


def times(found):
    return [(each.name, int(each.shop.times[0, 0])) for each in found]


def test_home_made_layouts(load):
    blocks = "import numpy\ndef read(path):\n n = numpy.array(path.read_text().split(), int)\n"
    blocks += " return {'problem': 'flowshop', 'times': n[3:].reshape(n[0], -1)[:, 2:]}"
    assert optimum(load({"mine.py": blocks}, CASES / "id_due_times_blocks.txt")[0]) == 137
    assert optimum(load({"mine.py": FILES["layouts.py"]}, CASES / "route_in_one_cell.csv")[0]) == 86


def test_folders_patterns_lists_and_picks(load, capsys):
    code = f"def read(p):\n print(p)\n return [{ONE % 'int(n)'} for n in p.read_text().split()]"
    files = {"mine.py": code, "taillard/x.txt": "1", "taillard/y.txt": "2 3", "z.log": "4"}
    assert times(load(files, "taillard")) == [("x", 1), ("y#1", 2), ("y#2", 3)]
    assert times(load(files, "taillard/y.txt#2")) == [("y#2", 3)]
    assert load(files, "*.log", best_known=4)[0].best_known == 4
    assert capsys.readouterr().out == ""


def test_readers_and_their_modules_are_their_own_and_fresh(load):
    code, path = f"def read(path):\n import unit\n return {ONE % 'unit.SIZE + %d'}", list(sys.path)
    for folder, size, more in ("old", 10, 1), ("new", 20, 2), ("new", 30, 2), ("new", 30, 3):
        files = {f"{folder}/mine.py": code % more, f"{folder}/unit.py": f"SIZE = {size}"}
        assert times(load(files, reader=f"{folder}/mine.py:read")) == [("a", size + more)]
    assert sys.path == path and "unit" not in sys.modules


@pytest.mark.parametrize(
    ("code", "keys", "message"),
    [
        ("def read(path):\n\n int('x')", {}, r"a.dat: .* failed in mine.py, line 3: ValueError"),
        ("import json\ndef read(p):\n yield json.loads('')", {}, "mine.py, line 3: JSONDecode"),
        ("import aid\ndef read(p): aid.f()", {}, "in aid.py, line 2: ZeroDivisionError"),
        ("def read(path): exit(3)", {}, "line 1: SystemExit: 3"),
        ("\ndef read(path)", {}, "cannot be imported in mine.py, line 2: SyntaxError"),
        ("def read(): pass", {}, "mine.py:read failed: TypeError"),
        ("def read(path): pass", {}, "must return a dict .* not null"),
        ("def read(path): return []", {}, "must return a dict"),
        (f"def read(path): return {ONE % -1}", {}, r"what mine.py:read returned: times\[0\]\[0\]"),
        ("def reed(path): pass", {}, "no function 'read'. Did you mean 'reed'"),
        ("", {"reader": "mine.py"}, "like layouts.py:read"),
        ("", {"reader": "other.py:read"}, "cannot read .*other.py"),
        ("def read(path): pass", {"path": "ta001"}, "needs files"),
        ("", {"layout": "jobs"}, "Give no `format` or `layout`"),
    ],
)
def test_faults_name_the_users_file(load, code, keys, message):
    with pytest.raises(InputError, match=message):
        load({"mine.py": code, "aid.py": "def f():\n 1 / 0"}, **keys)
