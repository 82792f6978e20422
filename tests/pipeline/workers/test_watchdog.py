"""The rules for hangs, on a simulated clock. test_bad_runs.py has real processes."""

import math
from unittest.mock import Mock

import psutil
import pytest

from pipeline.workers import watchdog
from pipeline.workers.gauges import COMPILING, LOADING, Gauges
from pipeline.workers.limits import Limits
from solvers import processes


@pytest.fixture
def ended_after(monkeypatch):
    """The second at which a run is ended, or None if it lasts for 1,000."""

    def simulate(cpu_share, runnable, moving=(), **readings):
        gauges = Gauges(**{"seconds": math.inf, "patience": 1} | readings)
        dog = watchdog.Watchdog(0, gauges, Limits())
        with monkeypatch.context() as patch:
            patch.setattr(watchdog, "family", lambda pid: [])
            patch.setattr(processes, "wants_cpu", lambda _: runnable)
            for now in range(1000):
                patch.setattr(watchdog.time, "monotonic", lambda now=now: now)
                patch.setattr(watchdog, "cpu_seconds", lambda _, now=now: now * cpu_share)
                for name in moving:
                    setattr(gauges, name, now)
                if dog.verdict():
                    return pytest.approx(now, abs=2 / (cpu_share or 1))
        return None

    return simulate


def test_a_timed_run_ends_at_twice_its_time_plus_ten_seconds(ended_after):
    assert ended_after(1, True, seconds=100, moving=["progress", "budgeted"]) == 210
    assert ended_after(0, False, seconds=100) == 210


def test_waiting_for_a_cpu_is_not_counted(ended_after):
    assert ended_after(0.05, True, seconds=5) == 400
    assert ended_after(0, True, seconds=5) is None


def test_compiling_is_not_counted(ended_after):
    assert ended_after(1, True, seconds=1, compiler=COMPILING) is None


@pytest.mark.parametrize("compiler", [LOADING, COMPILING])
def test_compiling_has_an_end_but_waiting_for_it_has_none(ended_after, monkeypatch, compiler):
    monkeypatch.setattr(watchdog, "_MOST_COMPILING", 100)
    assert ended_after(1, True, seconds=1, compiler=compiler) == 100
    assert ended_after(0.01, False, seconds=1, compiler=compiler) is None


def test_an_untimed_run_must_show_progress(ended_after):
    assert ended_after(1, True) == 60
    assert ended_after(0, False) == 60
    assert ended_after(1, True, moving=["progress", "budgeted"]) is None
    assert ended_after(0, False, moving=["progress", "budgeted"]) is None


def test_work_that_the_budget_does_not_count_cannot_go_on_for_ever(ended_after):
    assert ended_after(1, True, moving=["progress"]) == 600


def test_patience_covers_computing_but_not_sleeping(ended_after):
    assert ended_after(1, True, patience=10) == 600
    assert ended_after(1, True, patience=math.inf) is None
    assert ended_after(0, False, patience=math.inf) == 60


def test_macos_needs_neither_a_status_nor_details_of_memory(monkeypatch):
    """There psutil calls every process running, and refuses the details."""
    process = Mock(**{"status.return_value": "running", "memory_info.return_value.rss": 60})
    process.memory_full_info.side_effect = psutil.AccessDenied
    monkeypatch.setattr(watchdog, "sys", Mock(platform="darwin"))
    monkeypatch.setattr(processes, "sys", Mock(platform="darwin"))
    assert not processes.wants_cpu([process])
    assert watchdog._memory([process, process], limit=100) == 120
