import json
import os
import re
import shutil
from pathlib import Path
from unittest.mock import Mock

import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.synthetic_study import build
from pipeline.store import disk, writer
from pipeline.store.schema import SCHEMA
from pipeline.store.store import Store
from pipeline.store.version import FORMAT
from solvers.errors import InputError
from solvers.problems.instance import Instance
from tests.pipeline.store.made_up import manifest, row, rows, run_id, seeds, write


def test_every_field_comes_back(store):
    full = row(
        1,
        trial=7,
        best_known=2**53,
        seed=2**63 - 1,
        started_at=1_800_000_000.123456,
        lower_bound=5,
        cut=0,
        sequence=None,
        operation_machines=[0, 1],
        operation_starts=[0, 2**52],
        trip_transporters=[],
        trip_starts=[4],
        variant="'; DROP TABLE runs; -- é",
    )
    failed = row(2, makespan=None)
    write(store, [full, failed])
    assert store.find_run(run_id(1)) == full
    assert store.find_run(run_id(2)[:9].upper()) == failed


def test_an_error_that_quotes_raw_bytes_is_stored(store):
    write(store, [row(1, makespan=None, error="bad \udcff\0 byte")])
    assert store.find_run(run_id(1))[1].error == "bad \\udcff\0 byte"


def test_an_id_must_name_one_run(store):
    write(store, [row(1, run_id="ab" * 16), row(2, run_id="ac" * 16)])
    for asked, message in ("a", "several"), ("ff", "no run"), ("a%", "hexadecimal"), ("", "hexa"):
        with pytest.raises(InputError, match=message):
            store.find_run(asked)


def test_rpd_is_against_the_best_known_or_else_the_best_current_run(store):
    runs = [
        row(0, instance="known", best_known=80, makespan=100),
        row(1, instance="known", best_known=80, makespan=76),
        row(2, instance="open", makespan=250),
        row(3, instance="open", makespan=200, phase="tune", trial=0),
        row(4, instance="open", makespan=None),
        row(5, instance="zero", makespan=0),
        row(6, instance="zero", makespan=3),
    ]
    rpds = "SELECT rpd FROM runs ORDER BY seed"
    assert write(store, runs).query(rpds)["rpd"].to_pylist() == [25, -5, 25, 0, None, 0, None]
    study = write(store, [row(7, instance="open", makespan=125)], superseding=[run_id(5)])
    assert study.query(rpds)["rpd"].to_pylist() == [25, -5, 100, 60, None, 0, 0]
    assert study.runs(["reference"], phase="tune").to_pylist() == [{"reference": 125}]


def test_a_superseded_run_is_kept_and_may_come_back(store):
    write(store, [row(1, makespan=None), row(2), row(3)])
    study = write(store, [row(1)], superseding=[run_id(1), run_id(2), "unknown"])
    assert study.stored() == {run_id(1): 101, run_id(3): 103}
    assert store.find_run(run_id(1)) == row(1)
    assert store.find_run(run_id(2)) == row(2)


def test_a_study_without_runs_can_be_read(store):
    study = write(store)
    assert study.runs().num_rows == 0 and "rpd" in study.runs().column_names
    assert study.stored() == {}


def test_an_unknown_study_gets_a_suggestion(store):
    write(store, study="quickstart")
    with store.writer("never-saved", print):
        pass
    assert store.names() == ["quickstart"]
    with pytest.raises(InputError, match="Did you mean 'quickstart'"):
        store.study("quikstart")


def test_any_name_is_a_study_of_its_own(store):
    names = ["a", "A", "../a", "a/b", ".", "é", "e\u0301", "x" * 200, "a b", "a-b", "*", "-a"]
    for number, name in enumerate(names):
        write(store, [row(number, name)], study=name)
    assert store.names() == sorted(names)
    assert [seeds(store.study(name)) for name in names] == [[n] for n in range(len(names))]


@given(st.text(), st.text())
def test_file_names_are_plain_and_distinct_on_a_disk_that_ignores_case(one, other):
    assert re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,63}", disk.file_name(one))
    for name in other, one.swapcase(), disk.file_name(one):
        assert (disk.file_name(one) == disk.file_name(name)) == (one == name)


def test_one_driver_a_study_but_any_number_of_studies(store):
    with store.writer("s", print) as first, store.writer("other", print) as second:
        with pytest.raises(InputError, match=f"already running .process {os.getpid()}"):
            store.writer("s", print).__enter__()
        first.append(*row(1))
        second.append(*row(2, "other"))
        first.save(manifest([], state="running"))
        assert first.study.manifest.state == "running"
    assert store.study("s").manifest.state == "interrupted"
    assert (seeds(store.study("s")), seeds(store.study("other"))) == ([1], [2])


def test_instances_keep_their_labels_and_sources_their_bytes(store):
    data = {"problem": "flowshop", "times": [[1, 2], [3, 4]], "job_names": ["bolt", "nut"]}
    instance = Instance.from_dict(data)
    store.put_instance(instance)
    store.put_source("../Code", b"\0source")
    assert store.instance(instance.digest).to_dict() == instance.to_dict()
    assert store.source("../Code") == b"\0source"
    (path,) = (store.path / "sources").iterdir()
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match="damaged"):
        store.source("../Code")
    store.put_source("../Code", b"\0source")
    assert store.source("../Code") == b"\0source"


def test_a_zipped_store_works_elsewhere(store, tmp_path):
    write(store, rows(range(5)))
    write(store, superseding=[run_id(0)])
    old = str(store.path).encode()
    assert not any(old in path.read_bytes() for path in store.path.rglob("*") if path.is_file())
    archive = shutil.make_archive(tmp_path / "archive", "zip", store.path)
    shutil.rmtree(store.path)
    shutil.unpack_archive(archive, tmp_path / "new")
    moved = Store(tmp_path / "new")
    assert seeds(write(moved, [row(9)])) == [1, 2, 3, 4, 9]
    assert moved.find_run(run_id(0)) == row(0)


def test_reading_writes_nothing(store):
    study = write(store, rows(range(5)), state="running")

    def stamps():
        return {path: path.stat().st_mtime_ns for path in [store.path, *store.path.rglob("*")]}

    before, again = stamps(), Store(store.path)
    assert again.study("s").manifest.state == "interrupted" and len(study.runs()) == 5
    assert again.reusable("t", {"code"}, set(), False).get("key-1") == again.find_run(run_id(1))[1]
    assert stamps() == before


def test_a_newer_format_is_refused(store):
    folder = write(store, [row(1)]).folder
    listed = json.loads((folder / "files.json").read_text())
    del listed["checksum"]
    (folder / "files.json").write_bytes(disk.seal(listed | {"format": FORMAT + 1}))
    with pytest.raises(InputError, match="newer shoplab"):
        store.writer("s", print).__enter__()
    (store.path / "shoplab-store.json").write_text(json.dumps({"format": FORMAT + 1}))
    for create in False, True:
        with pytest.raises(InputError, match=rf"format {FORMAT + 1}.*Upgrade"):
            Store(store.path, create=create)


def test_a_store_of_format_1_stays_readable(tmp_path):
    """Never write this store anew: it stands for those that people keep."""
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")
    store = Store(tmp_path / "old")
    assert store.names() == ["Old Study"]
    assert store.study("Old Study").manifest.state == "finished"
    assert store.find_run(run_id(0, "Old Study")) == row(0, "Old Study")
    assert store.study("Old Study").runs(["caveats"])["caveats"].to_pylist() == [None, None]
    reused = store.reusable("other", {"code"}, set(), False).get("key-1")
    assert reused == row(1, "Old Study")[1]


@pytest.mark.parametrize("crash", [False, True])
def test_new_runs_bring_a_study_of_format_1_up_to_date(tmp_path, monkeypatch, crash):
    """Whole, since DuckDB and pandas cannot be relied on to read files with different columns."""
    store = Store(shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old"))
    new = row(3, "Old Study", caveats='{"late": ""}')
    if crash:
        with monkeypatch.context() as patch, pytest.raises(OSError):
            patch.setattr(writer, "write_draft", Mock(side_effect=OSError))
            write(store, [new], study="Old Study")
        assert seeds(store.study("Old Study")) == [1, 2]
    study = write(store, [new], study="Old Study")
    assert seeds(study) == [1, 2, 3]
    assert [store.find_run(run_id(n, "Old Study")) for n in range(4)] == [
        *rows(range(3), study="Old Study"),
        new,
    ]
    assert {pq.read_schema(file).names[-1] for file in study.folder.glob("*/*.parquet")} == {
        SCHEMA.names[-1]
    }


def test_what_is_no_store_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for path, create in ("nothing", False), ("file", True), ("file/below", True):
        with pytest.raises(InputError, match=path):
            Store(tmp_path / path, create=create)


def test_a_run_takes_under_500_bytes(store):
    study = build(store, 3000)
    size = sum(path.stat().st_size for path in store.path.rglob("*") if path.is_file())
    assert size / len(study.stored()) < 500
