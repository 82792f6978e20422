import pytest

from pipeline.store import reusable
from tests.pipeline.store.made_up import row, rows, run_id, write


def test_what_a_study_may_reuse(store):
    own = [row(0), row(1, makespan=None), row(2, timed=True, cpu_model="old"), row(3, code="other")]
    write(store, [*own, row(4, makespan=None), row(5, makespan=50)])
    write(store, superseding=[run_id(0)])
    theirs = [
        row(4, "t"),
        row(5, "t", makespan=60),
        row(6, "t", cpu_model="old"),
        row(7, "t", timed=True, cpu_model="old"),
        row(8, "t", timed=True),
        row(9, "t", makespan=None),
    ]
    write(store, theirs, study="t")

    def makespans(failures):
        found = store.reusable("s", {"code"}, {"cpu"}, failures)
        return {n: found.get(f"key-{n}").makespan for n in range(11) if f"key-{n}" in found}

    successes = {0: 100, 2: 102, 4: 104, 5: 50, 6: 106, 8: 108}
    assert makespans(failures=False) == successes
    assert makespans(failures=True) == successes | {1: None}


@pytest.mark.parametrize("memory", [0, 10**9])
def test_results_come_back_whole_after_their_files_are_merged(store, monkeypatch, memory):
    monkeypatch.setattr(reusable, "_MEMORY", memory)
    explicit = row(5, sequence=None, operation_machines=[1], operation_starts=[7], cut=3)
    runs = [*rows(range(4)), row(4, makespan=None), explicit]
    write(store, runs)
    found = store.reusable("s", {"code"}, set(), True)
    write(store, [row(9)])
    assert [found.get(planned.key) for planned, _ in runs] == [outcome for _, outcome in runs]


def test_keys_with_one_hash_are_told_apart(store, monkeypatch):
    monkeypatch.setattr(reusable, "hash", len, raising=False)
    write(store, rows(range(5)))
    found = store.reusable("s", {"code"}, set(), True)
    assert found.get("key-3") == row(3)[1] and "key-7" not in found
