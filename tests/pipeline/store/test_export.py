import csv
import re

import pandas as pd
import pytest

from pipeline.store.export import export_runs
from pipeline.store.snapshot import connect
from pipeline.store.store import Store
from solvers.errors import InputError
from tests.conftest import ROOT
from tests.pipeline.store.made_up import START, row, rows, run_id, write

PROMISED = (
    "run_id study phase variant trial solver params problem instance jobs machines seed status "
    "error makespan best_known rpd cpu_seconds iterations evaluations started_at finished_at host"
)
NAMES = ["=1+1", "+a", "-a", "@a", " =a", "\ta", 'plain, "quoted"\né', "a=b"]


def test_csv_defuses_formulas_and_parquet_keeps_text_exact(store, tmp_path):
    study = write(store, [row(n, variant=name, best_known=200) for n, name in enumerate(NAMES)])
    for name in "runs.csv", "new/runs.PARQUET":
        assert export_runs(study, tmp_path / name) == len(NAMES)
    exact = pd.read_parquet(tmp_path / "new/runs.PARQUET").sort_values("seed")
    assert list(exact.variant) == NAMES and set(PROMISED.split()) <= set(exact.columns)
    assert exact.started_at.iloc[0] == pd.Timestamp(START, unit="s", tz="UTC")
    with (tmp_path / "runs.csv").open(newline="", encoding="utf-8") as file:
        lines = sorted(csv.DictReader(file), key=lambda line: line["seed"])
    assert [line["variant"] for line in lines] == [f"'{name}" for name in NAMES[:6]] + NAMES[6:]
    assert [float(line["rpd"]) for line in lines] == [-50 + n / 2 for n in range(len(NAMES))]


def test_an_export_replaces_the_last_and_may_be_empty(store, tmp_path):
    export_runs(write(store, [row(1)]), tmp_path / "runs.csv")
    assert export_runs(write(store, superseding=[run_id(1)]), tmp_path / "runs.csv") == 0
    assert pd.read_csv(tmp_path / "runs.csv").empty


def test_a_wrong_output_is_refused(store, tmp_path):
    study = write(store, [row(1)])
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    for output in "runs.xlsx", "folder.csv", "file/runs.csv", study.folder / "runs" / "x.parquet":
        with pytest.raises(InputError):
            export_runs(study, tmp_path / output)


def test_the_documented_ways_to_read_give_the_exports_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = Store("shoplab-store", create=True)
    write(store, rows(range(9), study="quickstart"), study="quickstart")
    later = [row(20, "quickstart", makespan=None), row(21, "quickstart", best_known=110)]
    study = write(store, later, study="quickstart", superseding=[run_id(0, "quickstart")])
    expected = dict(zip(*study.runs(["run_id", "rpd"]).to_pydict().values(), strict=True))
    blocks = re.findall(r"```(python|sql)\n(.*?)```", (ROOT / "docs/store.md").read_text(), re.S)
    assert [language for language, _ in blocks] == ["python", "sql", "python"]
    for language, code in blocks:
        if language == "sql":
            with connect() as connection:
                connection.execute(code)
                frame = connection.sql("FROM runs").df()
        else:
            exec(code, names := {})
            frame = names["runs"]
        assert sorted(frame.run_id) == sorted(expected)
        if "rpd" in frame:
            rpds = [None if pd.isna(value) else value for value in frame.rpd]
            assert dict(zip(frame.run_id, rpds, strict=True)) == expected
