"""Which errors are the machine's, and which a solver's own."""

import errno
import os
import tempfile

import pytest

from solvers.cache import cache_folder
from solvers.engine.budget import Budget
from solvers.external import bundle, program
from solvers.external.finding import find_program, find_solver
from solvers.external.tracebacks import ProgramFailed
from solvers.faults import MachineFault, machine_fault
from solvers.sets.resolve import load_instances
from solvers.solve import run_solver


def error(number, *file):
    return OSError(number, os.strerror(number), *file)


def wrapped(inner, link):
    setattr(outer := RuntimeError("it went wrong"), link, inner)
    return outer


@pytest.mark.parametrize(
    "name", ["EIO", "ESTALE", "EROFS", "EMFILE", "ENFILE", "ENOLCK", "ENOSPC", "EDQUOT", "ENOSYS"]
)
def test_a_fault_is_found_however_it_is_wrapped(name):
    fault = error(getattr(errno, name))
    forms = [fault, wrapped(fault, "__cause__"), wrapped(fault, "__context__")]
    forms.append(ExceptionGroup("several", [KeyError(), forms[-1]]))
    forms.append(ImportError(f"libmine.so: cannot read file data: {fault.strerror}"))
    assert all(fault.strerror in machine_fault(each) for each in forms)


def test_a_solvers_own_errors_are_no_faults():
    own = [error(each, "f") for each in (errno.ENOENT, errno.EACCES, errno.EISDIR, errno.EBADF)]
    own += [OSError("not this time"), error(errno.ETIMEDOUT), ImportError("no module"), KeyError()]
    own[-1].__cause__ = own[-1]
    assert [machine_fault(each) for each in own] == [None] * len(own)


def test_the_setting_is_the_one_that_moves_the_file():
    assert "set SHOPLAB_CACHE to" in machine_fault(error(524, cache_folder() / "f"))
    assert "set TMPDIR to" in machine_fault(error(errno.EIO, f"{tempfile.gettempdir()}/f"))
    assert machine_fault(error(errno.EIO, "/data/f")).endswith("error). Have that mended.")


def test_files_that_cannot_be_unpacked_name_the_cache(tmp_path, monkeypatch):
    (file := tmp_path / "s.py").write_text(f"def search(shop, run): pass  # {tmp_path}")
    monkeypatch.setattr(bundle, "cache_folder", lambda: file)
    with pytest.raises(MachineFault, match=r"cannot unpack .*Not a directory.*SHOPLAB_CACHE"):
        find_solver("s.py:search", base=tmp_path).load()


def test_an_error_in_reading_removes_no_files_that_others_use(tmp_path, monkeypatch):
    def stale(path):
        raise error(errno.ESTALE, path)

    monkeypatch.setattr(bundle, "cache_folder", lambda: tmp_path)
    files = bundle.Bundle((bundle.File("a", b"", False),))
    (compiled := files.unpack("key") / "compiled").touch()
    monkeypatch.setattr(bundle.Path, "read_bytes", stale)
    with pytest.raises(MachineFault, match="Stale"):
        files.unpack("key")
    assert compiled.exists()


@pytest.fixture
def run_program(tmp_path):
    (tmp_path / "mine").write_bytes(b"no program")
    (tmp_path / "mine").chmod(0o755)
    solver = find_program(["./mine", "{instance}"], base=tmp_path).load()
    (instance,) = load_instances("ta001", base=tmp_path)
    return lambda: run_solver(instance, solver, {}, Budget(seconds=1), 1)


def test_a_lost_temporary_folder_is_not_the_programs_fault(run_program, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(MachineFault, match=r"No such file.*TMPDIR"):
        run_program()


def test_a_program_that_cannot_start_is_at_fault_unless_none_can(run_program, monkeypatch):
    def no_process(*arguments, **options):
        raise error(errno.EAGAIN)

    with pytest.raises(ProgramFailed, match="cannot be started") as raised:
        run_program()
    assert machine_fault(raised.value) is None
    monkeypatch.setattr(program, "Group", no_process)
    with pytest.raises(MachineFault, match="--workers"):
        run_program()
