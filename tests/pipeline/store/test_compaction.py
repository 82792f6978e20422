import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.store import compaction, parts, snapshot
from tests.pipeline.store.made_up import row, rows, run_id, seeds, write


@given(st.lists(st.integers(10_000, 3 * compaction.FULL), min_size=1, max_size=4))
def test_files_stay_few_and_a_run_is_rewritten_only_a_few_times(pattern):
    sizes, rewritten, flushes = [], 0, pattern * 300
    for size in flushes:
        sizes.append(size)
        if chosen := compaction.due(sizes, closing=False):
            assert len(sizes[chosen]) > 1 and sum(sizes[chosen]) <= 2 * compaction.FULL
            rewritten += sum(sizes[chosen])
            sizes[chosen] = [sum(sizes[chosen])]
    assert len(sizes) <= 30 + 4 * sum(flushes) / compaction.FULL
    assert rewritten <= 6 * sum(flushes)


def test_many_flushes_end_as_one_file_with_every_value_kept(store, monkeypatch):
    monkeypatch.setattr(parts, "GROUP_ROWS", 7)
    study = write(store, *(rows([n, n + 20]) for n in range(20)))
    assert len(list((study.folder / "runs").iterdir())) == 1
    assert seeds(study) == list(range(40))
    write(store, superseding=[run_id(n) for n in range(0, 40, 3)])
    assert seeds(study) == [n for n in range(40) if n % 3]
    assert [store.find_run(run_id(n)) for n in (0, 19, 39)] == rows([0, 19, 39])


@pytest.mark.parametrize("held", [0, 100])
def test_a_reader_survives_the_removal_of_its_files(store, monkeypatch, held):
    """It reads on from the files that it holds open, or else starts again."""
    monkeypatch.setattr(snapshot, "_HELD", held)
    study, calls = write(store, rows([0, 1])), []

    def work(now):
        calls.append(now)
        if len(calls) == 1:
            write(store, [row(2)])
        return now.query("SELECT list(seed ORDER BY seed) AS seeds FROM runs")["seeds"][0].as_py()

    assert (study.read(work), len(calls)) in (([0, 1], 1), ([0, 1, 2], 2))
    assert held or len(calls) == 2
