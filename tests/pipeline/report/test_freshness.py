"""When a report has to be written again, and what a killed writer leaves behind."""

import os
import shutil
import subprocess
import sys

import pytest

from pipeline.report import freshness
from pipeline.report.build import write_report
from pipeline.report.folder import replacing
from pipeline.report.freshness import is_current
from pipeline.store.store import Store
from tests.conftest import ROOT
from tests.pipeline.report.made_up import instance, make_study, run

WRITER = """
import sys
from pathlib import Path
from pipeline.report.folder import replacing

with replacing(Path(sys.argv[1])) as draft:
    for name in "index.html", "tables/theirs.csv":
        (draft / name).write_text("theirs")
    print(flush=True)
    input()
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    study, store = make_study(tmp_path_factory.mktemp("original"), {"a": [1010]})
    assert not is_current(study)
    write_report(study, store, study.report_folder)
    return store.path


@pytest.fixture
def store(original, tmp_path):
    return Store(shutil.copytree(original, tmp_path / "copy", copy_function=shutil.copy))


def test_a_report_is_current_whatever_its_files_times(store):
    study = store.study("study")
    os.utime(study.report_folder / "index.html", (0, 0))
    assert is_current(study)


def test_another_run_makes_it_stale(store):
    with store.writer("study", print) as writer:
        writer.append(*run("a", instance(1), 2, 1020))
    assert not is_current(store.study("study"))


def test_another_manifest_makes_it_stale(store):
    with store.writer("study", print) as writer:
        writer.save(writer.study.manifest.model_copy(update={"description": "new"}))
    assert not is_current(store.study("study"))


def test_a_corrected_statistic_makes_it_stale(store, tmp_path, monkeypatch):
    for package in "pipeline", "tuning", "solvers":
        litter = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=litter)
    monkeypatch.setattr(freshness, "_ROOT", tmp_path)
    monkeypatch.setattr(freshness, "_code_hash", freshness._code_hash.__wrapped__)
    assert is_current(store.study("study"))
    with (tmp_path / "pipeline/report/statistics/ranks.py").open("a") as code:
        code.write("LEVEL = 0.01\n")
    assert not is_current(store.study("study"))


@pytest.mark.parametrize("harm", ["by 0.1.0", "another page", "a lost table"])
def test_a_report_that_is_not_whole_or_not_ours_is_stale(store, harm):
    folder = store.study("study").report_folder
    if harm == "by 0.1.0":
        ledger = folder / ".shoplab-report"
        names = [line for line in ledger.read_text().splitlines() if (folder / line).exists()]
        ledger.write_text("\n".join(names) + "\n")
    elif harm == "another page":
        (folder / "index.html").write_text("last week's")
    else:
        next(folder.glob("tables/*")).unlink()
    assert not is_current(store.study("study"))


@pytest.fixture
def writer(tmp_path):
    """Another process, in the middle of a report."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path], cwd=ROOT, **pipes) as process:
        process.stdout.readline()
        assert len(list(tmp_path.glob(".draft-*"))) == 1
        yield process


def publish(output):
    with replacing(output) as draft:
        (draft / "index.html").write_text("ours")


def test_the_draft_of_a_killed_writer_is_cleared(tmp_path, writer):
    writer.kill()
    writer.wait()
    (tmp_path / ".draft-by_0_1_0/tables").mkdir(parents=True)  # which locked none
    (tmp_path / ".draft-chapter1").mkdir()
    (tmp_path / ".draft-chapter1/text.tex").write_text("the user's")
    publish(tmp_path)
    assert [each.name for each in tmp_path.glob(".draft-*")] == [".draft-chapter1"]
    assert os.listdir(tmp_path / ".draft-chapter1") == ["text.tex"]  # noqa: PTH208


def test_a_report_that_is_being_written_is_left_alone(tmp_path, writer):
    publish(tmp_path)
    writer.communicate(b"\n")
    assert writer.returncode == 0 and not list(tmp_path.glob(".draft-*"))
    assert (tmp_path / "tables/theirs.csv").read_text() == "theirs"
