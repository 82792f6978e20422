"""One writer for a study, whichever locks each host has. See also test_network_disks.py."""

import errno
import fcntl
import os
import shutil
import socket
from contextlib import contextmanager

import pytest

from pipeline.report.drafts import clear_abandoned_drafts, new_draft
from pipeline.store import lock, system_locks
from solvers.errors import InputError

BOTH = "flock fcntl"
SOME = ["flock", "fcntl", BOTH]


@pytest.fixture
def on(monkeypatch, tmp_path):
    """From now on, this process acts as one on a host with these locks and this mount."""
    monkeypatch.setattr(lock, "_PATIENCE", 0)
    real, device = {"flock": fcntl.flock, "fcntl": fcntl.fcntl}, tmp_path.stat().st_dev

    def move(host, kinds, mount="", number=524):
        def refuse(*arguments):
            raise OSError(number, os.strerror(number))

        for kind, call in real.items():
            granted = (lambda *arguments: 0) if mount else call  # no other host hears of it
            monkeypatch.setattr(fcntl, kind, granted if kind in kinds else refuse)
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        monkeypatch.setattr(system_locks, "_MOUNTS", mounts := tmp_path / "mounts")
        mounts.write_text(
            "1 0 999:1 / /other rw - nfs server:/other rw,nolock\n"
            f"2 0 {os.major(device)}:{os.minor(device)} / /home rw - nfs server:/home rw,{mount}\n"
        )

    return move


@contextmanager
def killed_in(folder):
    """The note stays, and the system releases the lock."""
    with lock.holding(folder, "s"):
        yield
        shutil.copy(folder / "lock.holder", folder / "kept")
    (folder / "kept").rename(folder / "lock.holder")


def start(folder):
    with lock.holding(folder, "s"):
        assert lock.is_held(folder)
    assert not lock.is_held(folder)


@pytest.mark.parametrize("second", SOME)
@pytest.mark.parametrize("first", SOME)
def test_a_second_driver_is_refused_until_the_first_has_ended(tmp_path, on, first, second):
    on("one", first)
    with lock.holding(tmp_path, "s"):
        on("two", second)
        assert lock.is_held(tmp_path)
        with pytest.raises(InputError, match=rf"running \(process {os.getpid()} on one\)"):
            start(tmp_path)
        assert lock.is_held(tmp_path)
        on("one", first)
    on("two", second)
    start(tmp_path)


@pytest.mark.parametrize(
    ("first", "second"), [("fcntl", "fcntl"), (BOTH, "fcntl"), ("fcntl", BOTH)]
)
def test_another_host_resumes_after_a_killed_driver(tmp_path, on, first, second):
    on("one", first)
    with killed_in(tmp_path):
        pass
    on("two", second)
    assert not lock.is_held(tmp_path)
    start(tmp_path)


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_without_locks_a_study_is_refused_and_can_still_be_watched(tmp_path, on, number):
    with lock.holding(tmp_path, "s"):
        on("two", "", number=number)
        assert lock.is_held(tmp_path)
    assert not lock.is_held(tmp_path)
    with pytest.raises(InputError, match=r"without locks.*--store or SHOPLAB_STORE"):
        start(tmp_path)


@pytest.mark.parametrize("mount", ["localflock", "nolock", "local_lock=all"])
def test_locks_that_stay_on_their_host_do_not_let_two_write(tmp_path, on, mount):
    on("one", BOTH, mount)
    with killed_in(tmp_path):
        on("two", BOTH, mount)
        with pytest.raises(InputError, match=r"may still be running.*delete .*lock\.holder"):
            start(tmp_path)
    on("one", BOTH, mount)
    with lock.holding(tmp_path, "s"):
        pass
    on("two", BOTH, mount)
    with lock.holding(tmp_path, "s"):
        pass


def test_release_0_1_0_is_never_joined(tmp_path, on):
    with (tmp_path / "lock").open("wb", buffering=0) as old:
        fcntl.flock(old, fcntl.LOCK_EX)
        old.write(b"process 7 on login\n")
        on("two", BOTH)
        with pytest.raises(InputError, match=r"already running \(process 7 on login\)"):
            start(tmp_path)
        on("two", "fcntl")
        with pytest.raises(InputError, match=r"may still be running \(process 7 on login\)"):
            start(tmp_path)
    for kinds in BOTH, "fcntl":  # once it has been seen to have ended, every host knows
        on("two", kinds)
        start(tmp_path)


def test_release_0_1_0_sees_our_lock(tmp_path):
    with (
        lock.holding(tmp_path, "s"),
        (tmp_path / "lock").open("rb") as old,
        pytest.raises(BlockingIOError),
    ):
        fcntl.flock(old, fcntl.LOCK_SH | fcntl.LOCK_NB)


def test_both_kinds_in_one_table_do_not_refuse_each_other(tmp_path, monkeypatch):
    """Here fcntl is a flock through another open file, as if it had another owner."""
    real = system_locks._set

    def in_one_table(kind, descriptor, mode):
        return real("flock", other.fileno() if kind == "fcntl" else descriptor, mode)

    with (tmp_path / "lock").open("ab") as other:
        monkeypatch.setattr(system_locks, "_set", in_one_table)
        start(tmp_path)


@pytest.mark.parametrize(
    ("kinds", "mount", "cleared"), [("fcntl", "", True), ("", "", False), (BOTH, "nolock", False)]
)
def test_a_reports_draft_is_cleared_only_if_known_to_be_abandoned(
    tmp_path, on, kinds, mount, cleared
):
    on("one", kinds, mount)
    (abandoned := tmp_path / ".draft-12345678").mkdir()
    with new_draft(tmp_path) as draft:
        clear_abandoned_drafts(tmp_path)
        assert draft.exists() and abandoned.exists() != cleared
