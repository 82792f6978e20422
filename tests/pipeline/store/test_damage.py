import shutil

import pytest

from pipeline.store.export import export_table
from solvers.errors import InputError
from tests.pipeline.store.made_up import row, rows, run_id, seeds, write


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 1
    path.write_bytes(data)


HARMS = {
    "flipped": flip,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-20]),
    "emptied": lambda path: path.write_bytes(b""),
    "missing": lambda path: path.unlink(),
}
harms = pytest.mark.parametrize("harm", HARMS)


def files(study, shelf="runs"):
    return sorted((study.folder / shelf).iterdir())


@harms
def test_a_harmed_file_is_named_and_its_runs_count_as_not_stored(
    store, no_compaction, caplog, harm
):
    study = write(store, rows([0, 1]), rows([2, 3]), rows([4]))
    victim = files(study)[1]
    HARMS[harm](victim)
    assert seeds(study) == [0, 1, 4] and len(export_table(study)) == 3
    assert victim.name in caplog.text and victim.name in study.damage()[0]
    assert "key-2" not in store.reusable("s", {"code"}, set(), True)
    notes = []
    with store.writer("s", notes.append) as writer:
        assert writer.stored().keys() == {run_id(0), run_id(1), run_id(4)}
        writer.append(*row(2))
    assert len(notes) == 1 and victim.name in notes[0]
    assert (study.folder / "damaged" / f"{victim.name}.damaged").exists() == (harm != "missing")
    assert seeds(study) == [0, 1, 2, 4] and study.damage() == []


@pytest.mark.parametrize("rewrite", ["merge", "supersede"])
def test_a_rewrite_never_gives_damage_a_valid_checksum(store, rewrite):
    notes = []
    with store.writer("s", notes.append) as writer:
        for number in range(3):
            writer.append(*row(number))
            writer.flush()
        flip(victim := files(writer.study)[1])
        if rewrite == "supersede":
            writer.supersede([run_id(1)])
    assert seeds(writer.study) == [0, 2] and victim.name in notes[0]


@harms
def test_a_harmed_list_of_files_is_rebuilt_without_doubles(store, tmp_path, caplog, harm):
    study = write(store, rows(range(4), study="S"), study="S")
    leftover = shutil.copy(files(study)[0], tmp_path)
    write(store, [row(4, "S")], superseding=[run_id(0, "S")], study="S")
    shutil.copy(leftover, study.folder / "runs")
    HARMS[harm](study.folder / "files.json")
    assert store.names() == ["S"] and seeds(study) == [1, 2, 3, 4]
    assert "files.json" in caplog.text
    assert seeds(write(store, [row(5, "S")], study="S")) == [1, 2, 3, 4, 5]
    assert len(files(study)) == 1 and store.find_run(run_id(0, "S")) == row(0, "S")


@harms
def test_a_harmed_manifest_loses_nothing(store, caplog, harm):
    study = write(store, rows(range(3), study="S"), study="S")
    saved = study.manifest
    HARMS[harm](study.folder / "manifest.json")
    assert study.manifest == saved and "manifest.json" in caplog.text
    HARMS[harm](study.folder / "manifest.spare.json")
    HARMS[harm](study.folder / "files.json")
    with pytest.raises(InputError, match="run the study again"):
        study.manifest  # noqa: B018
    assert store.names() == ["S"] and len(export_table(store.study("S"))) == 3


def test_a_copy_made_during_a_compaction_loses_nothing(store, tmp_path):
    study = write(store, rows([0, 1]))
    early = (study.folder / "files.json").read_bytes()
    write(store, rows([2]))
    (study.folder / "files.json").write_bytes(early)
    with store.writer("s", pytest.fail) as writer:
        assert len(writer.stored()) == 3
