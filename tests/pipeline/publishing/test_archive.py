"""An archive reruns, replays and reports by itself, whatever way its study named things."""

import gzip
import json
import os
import re
import shutil
import sys
import zipfile
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import shoplab
from pipeline.api import carry_out
from pipeline.publishing.study_text import text_for
from pipeline.store.store import Store
from pipeline.study.agenda import Agenda
from pipeline.study.document import parse_document
from pipeline.study.driver import keep_for_replay
from pipeline.study.loading import load_plan
from solvers.errors import InputError
from tests.command import shoplab as command
from tests.conftest import ROOT
from tests.pipeline.publishing import made_up
from tests.pipeline.publishing.made_up import PROGRAM, VALUE, search, shop, times, write
from tests.pipeline.study.made_up import play

pytestmark = pytest.mark.usefixtures("without_ray")

DRAWN = {"generate": "flowshop", "jobs": 5, "machines": 3, "count": 2, "seed": 7}
SMALL = {"name": "small", "instances": ["ta001"], "variants": {"mine": "mine.py:search"}}


def results(name, store=None):
    runs = shoplab.load_runs(name, store=store)
    assert set(runs.status) == {"ok"}, runs.error.dropna().tolist()
    return runs.set_index("run_id")[["key", "value", "rpd"]].sort_index()


def unpack(file, into):
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            Path(archive.extract(member, into)).chmod(member.external_attr >> 16 & 0o777)
    (folder,) = Path(into).iterdir()
    return folder


def contents(folder):
    for path in filter(Path.is_file, folder.rglob("*")):
        yield gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


@pytest.fixture
def published(home, tmp_path, monkeypatch, capsys):
    """Archives a study, deletes all the user's files, and repeats it. Returns the study's keys."""

    def publish(name):
        then, path = results(name), list(sys.path)
        capsys.readouterr()
        shoplab.archive(name, tmp_path / "out.zip")
        said = capsys.readouterr().err
        assert f"finds all {len(then)} stored runs" in said and "warning" not in said, said
        monkeypatch.chdir(unpack(tmp_path / "out.zip", tmp_path / "elsewhere"))
        shutil.rmtree(home)
        monkeypatch.setenv("SHOPLAB_DATA", str(tmp_path / "nowhere"))
        monkeypatch.setattr(sys, "path", [each for each in path if str(home) not in each])
        assert [each.name for each in shoplab.status()] == [name]
        shoplab.run("study.yaml")
        assert f"{len(then)} runs, {len(then)} of them already stored" in capsys.readouterr().err
        replayable = shoplab.load_runs(name).query("checked").groupby("solver").run_id.first()
        assert all(map(shoplab.replay, replayable))
        Path("shoplab-store").rename(tmp_path / "archived-store")
        shoplab.run("study.yaml", store=tmp_path / "fresh")
        assert results(name, tmp_path / "fresh").equals(then)
        return parse_document(Path("study.yaml").read_text(), "").data

    return publish


def test_a_study_in_one_folder_stays_as_it_was_run(published):
    text = """# Our paper
name: paper
objective: costs/squares.py:squares
instances:
  - {path: shops, best_known: best.csv}  # a folder
  - more/*.json
  - several.json#2
  - book.xlsx
  - {path: odd/a.odd, reader: readers/odd.py:read}
  - {generate: setup_flowshop, base: base.json, seed: 1}
  - ta001
variants:
  mine: {solver: code/mine.py:search, files: [notes.txt]}
  tuned:
    solver: code/mine.py:search
    tune: {instances: [training], runs: 30, sampler: 'sampling.py:Shifted'}
  theirs:
    command: [./size, "{instance}"]
    directory: bin
    files: [logs]
    output: {value: '(\\d+)'}
"""
    files = {
        "paper.yaml": text,
        "costs/squares.py": made_up.OBJECTIVE,
        "best.csv": "name,best_known\na,900000\n",
        "several.json": shop(1) + shop(2),
        "odd/a.odd": str(times(3)),
        "readers/odd.py": "from odd_words import *\ndef read(path): return form(path.read_text())",
        "readers/odd_words.py": "def form(text): return dict(problem='flowshop', times=eval(text))",
        "code/mine.py": search("amounts"),
        "code/amounts.py": "MORE = 2",
        "notes.txt": "needed",
        "sampling.py": made_up.SAMPLER,
        "shifting.py": "SHIFT = 1",
        "bin/size": PROGRAM,
    }
    shops = "shops/a", "shops/deep/b", "more/c", "base", "training/d", "training/e"
    files |= {f"{name}.json": shop(name) for name in shops}
    write(files | {"unrelated.txt": "private"})
    Path("bin/logs").mkdir()
    book = openpyxl.Workbook()
    for row in [["job", "M1", "M2"], ["A", 3, 4], ["B", 5, 3], ["C", 2, 9]]:
        book.active.append(row)
    book.save("book.xlsx")
    shoplab.run("paper.yaml")
    shoplab.run(SMALL | {"instances": ["ta002"], "variants": {"other": "code/mine.py:search"}})
    write(dict.fromkeys(files, "edited since"))

    published("paper")
    assert Path("study.yaml").read_text() == text
    there = {str(path) for path in Path().rglob("*") if path.is_file()}
    assert there == {*files, "book.xlsx", "study.yaml", "README.md"} - {"paper.yaml"}
    assert len(list(Path("../../archived-store/instances").iterdir())) == 10
    assert os.access("bin/size", os.X_OK)


def test_what_lies_outside_the_folder_is_copied(home, published, monkeypatch, data):
    study = {
        "instances": [
            "in.json",
            "../up.json",
            {"path": str(home / "absolute.json"), "best_known": "../best.csv"},
            "~/home.json",
            "last.json",
            "VFR10_5_1",
        ],
        "variants": {
            "up": "../code/up.py:search",
            "along": "along.py:search",
            "borrower": {"solver": "plain.py:search", "params_from": {"study": "lender"}},
            "theirs": {"command": ["../size"], "stdin": True, "input": "original", "output": VALUE},
            "tuned": {
                "solver": "plain.py:search",
                "tune": {"instances": DRAWN, "runs": 30, "sampler": f"{home}/s/far.py:Shifted"},
            },
        },
    }
    shops = "in", "../up", "../absolute", "../home", "last"
    write({f"{name}.json": shop(name) for name in shops} | {"outside.yaml": json.dumps(study)})
    write(dict.fromkeys(["../code/up.py", "plain.py"], search()))
    write({"along.py": search("on_the_path"), "../../private-lib/on_the_path.py": "MORE = 3"})
    write(
        {"../best.csv": "absolute,2000", "../size": '#!/bin/sh\necho "value $((9999 + $(wc -c)))"'}
    )
    write({"../s/far.py": made_up.SAMPLER, "../s/shifting.py": "SHIFT = 1"})
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.syspath_prepend(library := home.with_name("private-lib"))
    lent = {"solver": "plain.py:search", "tune": {"instances": DRAWN, "runs": 30}}
    shoplab.run(SMALL | {"name": "lender", "variants": {"lent": lent}}, store="../store")
    monkeypatch.setenv("SHOPLAB_STORE", "../store")
    shoplab.run("outside.yaml")
    shutil.move("../store", "shoplab-store")
    monkeypatch.delenv("SHOPLAB_STORE")
    shutil.rmtree(library)

    keys = published("outside")
    assert [each if isinstance(each, str) else list(each) for each in keys["instances"]] == [
        *("in.json", ["archived"], "last.json", ["archived"])
    ]
    assert keys["variants"]["borrower"]["solver"] == "plain.py:search"
    assert not any(b"private-" in each for each in contents(Path()))
    assert not any(b"private-" in each for each in contents(Path("../../archived-store")))

    before = {each.name: each.source.fingerprint for each in load_plan("study.yaml").variants}
    (copy,) = Path(keys["variants"]["up"]["solver"]["archived"]).rglob("up.py")
    copy.write_text(search() + "# edited")
    after = {each.name: each.source.fingerprint for each in load_plan("study.yaml").variants}
    assert [name for name in before if before[name] != after[name]] == ["up"]


def lateness(data, completions):
    return int(completions.sum())


def shuffle(shop, run, params):
    for _ in range(params.tries):
        run.evaluate(run.permutation(shop.jobs))


def test_functions_and_instance_objects(published):
    labels = {"name": "ta001", "factors": {"load": 1.0}}  # not Taillard's
    mine = shoplab.Instance.from_dict({"problem": "flowshop", "times": times(1), **labels})
    variants = {
        "shuffle": {
            "solver": shuffle,
            "params": {"tries": 3, "rate": np.float64(0.5), "tag": "1e-6"},
        }
    }
    shoplab.run(SMALL | {"instances": [mine, DRAWN], "objective": lateness, "variants": variants})
    assert "objective" not in published("small")
    assert not any(
        str(ROOT).encode() in each for each in contents(Path("../..") / "archived-store")
    )
    assert not any(str(ROOT).encode() in each for each in contents(Path()))


def test_seeds_only_and_an_own_problem_from_above(published):
    name = "../queue.py:queue"
    study = {"problem": name, "instances": [{"generate": name, "count": 3}, "secret.json"]}
    write({"../queue.py": made_up.PROBLEM, "mine.py": search(), "secret.json": '{"sizes": [1, 2]}'})
    write({"part.yaml": json.dumps(SMALL | study | {"seeds": [4, 5, 6]})})
    carry_out(load_plan("part.yaml", seeds=2, only=["[!s]*"]), None, None, None)
    assert published("small")["seeds"] == 2
    assert not Path("secret.json").exists()


@pytest.mark.slow
def test_opaque_instances(published):
    write({"in/a.cnf": "abc", "../b.cnf": "abcde", "size": PROGRAM})
    entries = ["in", {"path": "../b.cnf", "arguments": ["-x"], "best_known": 4}]
    variants = {"size": {"command": ["sh", "size", "{instance}"], "output": VALUE}}
    shoplab.run(SMALL | {"problem": "opaque", "instances": entries, "variants": variants})
    assert published("small")["instances"][0] == "in"
    assert "sh is installed software" in Path("README.md").read_text()


@pytest.mark.slow
def test_a_study_made_by_tune_and_the_archive_of_its_archive(published, tmp_path, capsys):
    write({"mine.py": search()} | {f"shops/{number}.json": shop(number) for number in range(4)})
    shoplab.tune("mine.py:search", "shops", runs=30, budget=shoplab.Budget(evaluations=9), seeds=2)
    published("tune-mine")
    shoplab.archive("tune-mine", tmp_path / "again.zip", store=tmp_path / "fresh")
    assert "none left to make" in capsys.readouterr().err


@pytest.mark.slow
def test_a_pattern_that_would_take_in_the_copies_and_tunings_by_class(published):
    write({"a.txt": shop(1), "../mine.py": search(), "../table.txt": "no instance"})
    tune = {"instances": [DRAWN | {"jobs": [6, 5]}], "runs": 30, "per": ["jobs"]}
    variants = {"mine": {"solver": "../mine.py:search", "files": ["../table.txt"], "tune": tune}}
    write({"all.py": search(), "README.md": "The user's own."})
    variants["everything"] = {"solver": "all.py:search", "files": ["."]}
    shoplab.run(SMALL | {"instances": "**/*.txt", "variants": variants})
    keys = published("small")
    assert list(keys["instances"][0]) == ["archived"]
    assert keys["variants"]["mine"]["tune"] == tune


@pytest.mark.slow
def test_release_0_1_0(home, tmp_path):
    shutil.copytree(ROOT / "tests/releases/0.1.0/store", "shoplab-store")
    name = "Tuned & failed"
    assert "Checked" in command("archive", name, "--output", "old.zip").stderr
    folder = unpack("old.zip", tmp_path / "old")
    assert not list(folder.rglob("mlflow*"))
    pages = (Path(command("report", name, cwd=each).stdout.strip()) for each in (".", folder))
    assert next(pages).read_text() == next(pages).read_text()
    said = command("run", "study.yaml", cwd=folder, status=1).stderr  # it has failed runs
    assert re.search(r": (\d+) runs, \1 of them already stored", said)

    said = command("archive", "problems", "--output", "revised.zip").stderr
    assert "finds 0 of 4" in said and "another revision of auto" in said
    assert "finds 0 of 4" in (unpack("revised.zip", tmp_path / "revised") / "README.md").read_text()


@pytest.mark.slow
def test_through_the_command_on_ray(home, tmp_path):
    write({"../lib/mine.py": search("amounts"), "../lib/amounts.py": "MORE = 1", "a.json": shop(1)})
    study = {"instances": ["a.json", "ta001"], "variants": {"mine": "../lib/mine.py:search"}}
    write({"ours.yaml": json.dumps(study | {"seeds": 2})})
    command("run", "ours.yaml", "--workers", 1)
    then, page = results("ours"), shoplab.report("ours").read_text()
    command("archive", "ours", "-o", tmp_path / "ours.zip")
    os.chdir(unpack(tmp_path / "ours.zip", tmp_path / "elsewhere"))
    shutil.rmtree(home)
    assert Path(command("report", "ours").stdout.strip()).read_text() == page
    assert "Identical" in command("replay", then.index[0]).stdout
    assert "4 runs, 4 of them already stored" in command("run", "study.yaml").stderr
    command("run", "study.yaml", "--store", "again", "--workers", 1)
    assert results("ours", "again").equals(then)


@pytest.mark.slow
def test_what_cannot_be_rerun_is_archived_with_the_cause(home, tmp_path, capsys):
    write({"mine.py": search(), "sampling.py": made_up.SAMPLER, "shifting.py": "SHIFT = 1"})
    tune = {"instances": DRAWN, "runs": 30, "sampler": "sampling.py:Shifted"}
    shoplab.run(SMALL | {"variants": {"mine": {"solver": "mine.py:search", "tune": tune}}})
    Path("shoplab-store/studies/small/inputs.zip").write_bytes(b"damaged")
    folder = unpack(shoplab.archive("small", "small.zip"), tmp_path / "elsewhere")
    for text in capsys.readouterr().err, (folder / "README.md").read_text():
        assert "does not run" in text and "sampling.py cannot be imported" in text
    assert results("small", folder / "shoplab-store").equals(results("small"))


@pytest.mark.slow
def test_an_interrupted_study(home, capsys):
    tune = {"instances": DRAWN, "runs": 200}
    study = SMALL | {"variants": {"ants": {"solver": "aca", "tune": tune}}}
    store = Store("shoplab-store", create=True)
    keep_for_replay(Agenda(load_plan(study)), store)
    play(store, study, stop_after=50)
    shoplab.archive("small", "small.zip")
    assert "all 50 stored runs by their ids. The study is unfinished" in capsys.readouterr().err


@pytest.mark.slow
def test_modules_along_the_path_and_a_solver_from_a_package(home, published, monkeypatch):
    adding = f"import sys\nsys.path.insert(0, {str(home / 'lib')!r})\n"
    write({"mine.py": adding + search("added"), "../lib/added.py": "MORE = 1"})
    write({"script.py": "import far\nprint('value', far.VALUE)", "../site/far.py": "VALUE = 9999"})
    write({"../site/packaged.py": search()})
    monkeypatch.syspath_prepend(home / "site")
    monkeypatch.setenv("PYTHONPATH", str(home / "site"), prepend=os.pathsep)
    registered = {"packaged": EntryPoint("packaged", "packaged:search", "shoplab.solvers")}
    monkeypatch.setattr("solvers.external.finding._registered", lambda: registered)
    script = {"command": [sys.executable, "script.py", "{instance}"], "output": VALUE}
    variants = {"mine": "mine.py:search", "script": script, "packaged": "packaged"}
    shoplab.run(SMALL | {"variants": variants})
    registered.clear()
    assert all("archived" in each["solver"] for each in published("small")["variants"].values())


@pytest.fixture
def small(home):
    write({"mine.py": search()})
    shoplab.run(SMALL)
    return Store("shoplab-store")


def test_refusals_leave_an_earlier_file_alone(small):
    write({"old.zip": "earlier"})
    Path("folder.zip").mkdir()
    for output, cause in [
        ("small.tar", "must end in .zip"),
        ("folder.zip", "is a folder"),
        ("shoplab-store/studies/small/inputs.zip", "store's own files"),
    ]:
        with pytest.raises(InputError, match=cause):
            shoplab.archive("small", output)
    with small.writer("small", print), pytest.raises(InputError, match="is running"):
        shoplab.archive("small", "old.zip")
    next(Path("shoplab-store/studies/small/runs").iterdir()).write_bytes(b"damaged")
    with pytest.raises(InputError, match="is damaged"):
        shoplab.archive("small", "old.zip")
    assert Path("old.zip").read_text() == "earlier"


def test_tables_of_results_checkpoints_and_seeds_of_their_own(home, published):
    write({"near.csv": "name,value\nta001,1290", "../tables/far.csv": "size,ARPD\n20x5,0.5"})
    far = {"path": str(home / "tables" / "far.csv"), "source": "A paper"}
    variants = {"ants": "aca", "near": {"results": "near.csv"}, "far": {"results": far}}
    keys = {"seeds": {"count": 2, "per_instance": True}, "checkpoints": ["1/3"]}
    shoplab.run(SMALL | keys | {"budget": {"iterations": 6}, "variants": variants})
    quoted = Store("shoplab-store").study("small").manifest.quoted
    published("small")
    assert load_plan("study.yaml").quoted == quoted and len(quoted) == 2


@pytest.mark.parametrize(
    ("original", "kept"),
    [
        ("# top\nseeds: 3  # why\ninstances:\n- a\n- b\nbudget: 1s\n", "seeds: 3  # why"),
        ("---\n  instances: [a]\n  seeds: 3", "seeds: 3"),
        ("instances: &all [a]\nother: *all", "other: [a]"),
    ],
)
def test_a_rewritten_text_says_the_same(original, kept):
    odd = ["1e-6", "null", "010", 1e-6, "a: b", "it's", r"\d+", "{seed}", None, True]
    data = parse_document(original, "").data | {"instances": ["007"], "name": "no", "odd": odd}
    text = text_for(data, original)
    assert parse_document(text, "").data == data
    assert kept in text


@pytest.mark.parametrize("content", [None, "", "[1]", "{"])
def test_a_bad_copy_is_blamed_on_its_key(home, content):
    write({"study.yaml": json.dumps(SMALL | {"instances": [{"archived": "copy.jsonl"}]})})
    write({} if content is None else {"copy.jsonl": content})
    with pytest.raises(InputError, match=r"instances\[0\]: .*copy.jsonl"):
        load_plan("study.yaml")
