"""The real irace and an imported study have the same space, and make the same calls."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import shoplab
from pipeline.study.loading import load_plan
from solvers.errors import InputError
from solvers.solve import run_solver
from tests.pipeline.irace.conftest import RECORDER, SMALLEST, Imported, write

pytestmark = pytest.mark.slow

EVERYTHING = {
    "scenario.txt": """
        maxExperiments <- 10 * 100
        digits = 5; boundMax = 20
        execDir = "./arena"
        targetRunner = "bin/run.sh"
        targetRunnerLauncher = "sh"
        targetRunnerLauncherArgs = "-e {targetRunner} {targetRunnerArgs} --last"
        forbiddenFile = "forbidden.txt"
        trainInstancesDir = "Instances"
        trainInstancesFile = "train.txt"
        testInstancesFile = "test.txt"
    """,
    "parameters.txt": """
        rank    "--rank "  i     (1, "size / 2")  | rule != "b"
        size    "--size="  i,log (2, 1000000)     | rule %in% c("a", "c d", "")
        rule    "--"       c     (a, b, "c d", "")
        level   "-l "      o     (0, 5, 10, 200)
        lambda  "-x "      r,log (0.00001, 0.001) | level > 20 || rule == "b"
        ls.kind ""         c     (" ", "--ls 'two words'", 1.0, 1e-3, TRUE)
        ls.rate "--r -1 "  r     (-5, 5)          | !ls.kind %in% c(1, TRUE) & !(lambda > 1e-4)
        share   " "        r     ("ls.rate", 6)
        fixed   "--f "     c     (007)
        only    "--only"   c     ("")             | as.numeric(level) * 2 >= size | is.na(size)
    """,
    "forbidden.txt": "rank > 3 &\n  level == 5\nrule == 'a' & ls.rate < 0; size %in% 2:4\n",
    "train.txt": "# first\na.txt\n  b.txt --best 12 'x y' # second\n",
    "test.txt": "f1 10\n",
    "bin/run.sh": RECORDER,
    "arena/table": "",
}


@pytest.fixture
def installed(rscript):
    return Path(rscript("-e", "library(irace); cat(system.file(package = 'irace'))"))


@pytest.fixture
def compare(rscript, tmp_path, monkeypatch):
    def call(folder):
        found = Imported(folder / "scenario.txt", tmp_path / "elsewhere/study.yaml")
        plan = load_plan(found.path)
        (variant,) = plan.variants
        space, names = variant.tuning.space, list(found.variant["switches"])
        rng = np.random.default_rng(1)
        with (tmp_path / "ours.tsv").open("w") as file:
            for row in [{n: n for n in names}, *(space.params(space.draw(rng)) for _ in range(60))]:
                print(*(row.get(name, "NA") for name in names), sep="\t", file=file)
        monkeypatch.setenv("CALLS", str(tmp_path / "theirs"))
        rscript(Path(__file__).with_name("facts.R"), folder / "scenario.txt", tmp_path)

        with (tmp_path / "sampled.tsv").open() as file:
            rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
        sampled = [{k: typed(found, k, v) for k, v in row.items() if v != "NA"} for row in rows]
        for params in sampled:
            assert space.allows(params)
            assert space.params(space.locate(params)) == params
        monkeypatch.setenv("CALLS", str(tmp_path / "ours"))
        for params in sampled[:12]:
            for instance in (*variant.tuning.instances, *plan.instances):
                assert run_solver(instance, variant.solver, params, None, seed=1).value == 1.5
        theirs, ours = (calls(tmp_path / name) for name in ("theirs", "ours"))
        assert len(ours) >= 24
        assert ours == theirs

    return call


def typed(found, name, text):
    """A value of irace's as the study has it."""
    entry = found.tune["space"].get(name) or {"values": [found.variant["params"][name]]}
    if "values" in entry:
        return text if isinstance(entry["values"][0], str) else as_listed(entry["values"], text)
    return float(text) if "digits" in entry else int(float(text))


def as_listed(values, text):
    return values[values.index(float(text))]


def calls(path):
    """Without the two ids and the seed, which must be whole numbers. irace's test ids end in t."""
    rows = [line[1:].split("][", 3) for line in path.read_text().splitlines()]
    assert all(0 < int(word.removesuffix("t")) < 2**31 for row in rows for word in row[:3])
    return sorted(row[3] for row in rows)


def test_a_scenario_with_everything(compare, tmp_path):
    write(tmp_path / "mine", SMALLEST | EVERYTHING)
    compare(tmp_path / "mine")


@pytest.mark.parametrize(
    ("example", "lines"),
    [
        ("acotsp", ""),
        ("Spear", ""),
        ("Spear", 'parameterFile = "parameters-mixed.txt"'),
        ("moaco", 'targetEvaluator = ""'),
        ("target-runner-python/trivial", 'targetRunner = "./target-runner"'),
    ],
)
def test_the_examples_of_irace(compare, installed, tmp_path, example, lines):
    """Their solvers and instances are not installed with them, so they get ours."""
    folder = Path(shutil.copytree(installed / "examples" / example, tmp_path / "example"))
    with (folder / "scenario.txt").open("a") as file:
        print("", lines, sep="\n", file=file)
    if "python" not in example:
        assert Imported(folder / "scenario.txt", tmp_path / "as it is.yaml").faults
    for name in "Instances", "SWV-scrambled-first302", "SWV-scrambled-last302":
        write(folder / name, {"one.txt": f"{name} 1", "deep/two.txt": f"{name} 2"})
    write(folder, {"target-runner": RECORDER, "acotsp-arena/.keep": "", "execdir/.keep": ""})
    compare(folder)


def test_the_templates_of_irace(compare, installed, tmp_path):
    templates = {path.stem: path.read_text() for path in installed.glob("templates/*.txt.tmpl")}
    templates["scenario.txt"] += """
        maxExperiments = 500
        forbiddenFile = "forbidden.txt"
        configurationsFile = "configurations.txt"
        trainInstancesFile = "instances-list.txt"
    """
    templates |= {f"Instances/100/100-1_100-{at}.tsp": str(at) for at in (2, 3, 4)}
    write(tmp_path / "templates", templates | {"target-runner": RECORDER})
    compare(tmp_path / "templates")


@pytest.mark.parametrize(("example", "option"), [("matlab", "Runner"), ("moaco", "Evaluator")])
def test_the_examples_that_need_r_or_an_evaluator_are_refused(installed, tmp_path, example, option):
    with pytest.raises(InputError, match=rf"scenario.txt, line \d+: target{option}"):
        Imported(installed / "examples" / example / "scenario.txt", tmp_path / "study.yaml")


def test_an_imported_study_runs_and_finds_the_best(imported, tmp_path):
    files = {
        "tuning/run": '#!/bin/sh\nshift 3\necho "$("$(dirname "$0")"/../solver "$@") 0.5"\n',
        "solver": '#!/bin/sh\necho $(( ($3 - $(cat best)) * ($3 - $(cat best)) - $(cat "$1") ))\n',
        "arena/best": "6",
        "start.txt": "size rule\n1 a\n",
        **{f"Instances/{name}.txt": str(ord(name)) for name in "abcdefgh"},
    }
    lines = """
        targetRunner = "tuning/run"; execDir = "arena"; configurationsFile = "start.txt"
        maxExperiments = 0; maxTime = 100
    """
    shoplab.run(imported(lines, files).path, store=tmp_path / "store", workers=1)
    runs = shoplab.load_runs(tmp_path.name.replace("_", "-"), store=tmp_path / "store")
    assert (runs.phase == "tune").sum() <= 200
    compared = runs[runs.phase == "compare"]
    assert set(compared[compared.variant == "tuned"].value) == {-ord("d"), -ord("h")}
    assert set(compared[compared.variant != "tuned"].value) == {25 - ord("d"), 25 - ord("h")}
