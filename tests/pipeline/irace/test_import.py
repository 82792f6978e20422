"""What `shoplab init --from-irace` writes, names and refuses."""

import random
import re

import pytest

from pipeline.irace.writing import block_lines, comment_lines
from pipeline.study.document import parse_document
from pipeline.study.loading import load_plan
from solvers.errors import InputError
from solvers.solve import run_solver
from tests.pipeline.irace.conftest import RECORDER, SMALLEST, write

USUAL = ["{configuration_id}", "{instance_id}", "{seed}", "{instance}", "{params}"]


def test_the_command_writes_a_study_and_never_overwrites(cli, tmp_path):
    write(tmp_path / "old", SMALLEST | {"scenario.txt": "maxExperiments <- 3 * 100; parallel = 4"})
    done = cli("init", "--from-irace", "old/scenario.txt", "--output", "new/a.yaml")
    text = (tmp_path / "new/a.yaml").read_text()
    for said in done.out, text:
        assert "line 1: left out parallel" in said
        assert "every 4th instance is held out" in said
        assert "put right" not in said
    plan = load_plan("new/a.yaml")
    (variant,) = plan.variants
    assert [each.name for each in plan.instances] == ["d", "h"]
    assert [each.name for each in variant.tuning.instances] == list("abcefg")
    assert variant.tuning.spec.runs == 300
    assert "exists already" in cli("init", "new/a.yaml", "--from-irace", "old", status=2).err
    assert "Keep one" in cli("init", "a.yaml", "--output", "b.yaml", status=2).err
    assert (tmp_path / "new/a.yaml").read_text() == text


def test_a_refusal_writes_nothing(cli, tmp_path):
    write(tmp_path, SMALLEST | {"scenario.txt": '\ntargetEvaluator = "./judge"'})
    done = cli("init", "--from-irace", "scenario.txt", status=2)
    assert "scenario.txt, line 2: targetEvaluator cannot be carried over" in done.err
    assert not (tmp_path / "study.yaml").exists()


def test_the_space(imported):
    found = imported(
        "digits = 3\n",
        parameters="""
        rank  "--rank "  i     (1, "size / 2")     | rule != "b"  # a comment
        size  "--size="  i,log (2, 64)             | rule %in% c("a", "c d")
        rule  "--"       c     (a, b, "c d", "")
        level "-l "      o     (low, mid, high)
        kind  "-k "      c     (0, 1, 2)
        exact "-e "      c     (1.0, 007, 1e-3, true, no)
        rate  ""         r     (0, min(size, 8))
        seed  "-s "      c     (12)
        only  "-o "      c     (x)                 | seed == 12 & kind > 0
        never "-n "      r     (0, 1)              | seed == 13
        [forbidden]
        kind == 2 & rate > 1
        [global]
        digits = 2
        """,
    )
    assert found.tune["space"] == {
        "rank": {
            "low": 1,
            "high": "trunc(size / 2)",
            "whole": True,
            "when": "rule != 'b' and active(size)",
        },
        "size": {"low": 2, "high": 64, "log": True, "when": "rule in ['a', 'c d']"},
        "rule": {"values": ["a", "b", "c d", ""]},
        "level": {"values": ["low", "mid", "high"], "ordered": True},
        "kind": {"values": [0, 1, 2], "ordered": False},
        "exact": {"values": ["1.0", "007", "1e-3", "true", "no"]},
        "rate": {
            "low": 0.0,
            "high": "min(size, 8)",
            "whole": False,
            "digits": 2,
            "when": "active(size)",
        },
        "only": {"values": ["x"], "when": "kind != 0"},
    }
    assert found.variant["params"] == {"seed_": 12}
    assert list(found.variant["switches"].values())[-2:] == ["-s ", "-o "]
    assert found.tune["constraints"] == ["not (kind == 2 and rate > 1)"]
    assert "line 11: never is never active" in found.differences
    load_plan(found.path)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('b "" c (x, y) | a == 0.0001', "compares the values of a as text"),
        ('b "" r (0.00001, 1)', "rounded to 4 digits"),
        ('b "--out " c ($HOME, y)', "no shell acts on the $"),
        ('b "" i (0, 5)\n[forbidden]\n1 / b < 0.3', "where it divides by zero"),
        ("[forbidden]\na == 7", "forbids nothing"),
    ],
)
def test_what_differs_in_the_space_is_named(imported, line, said):
    assert said in imported(parameters=f'a "" c (0.0001, 1)\n{line}').differences


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('a "" c (x, y)', "a is also on line 1"),
        ("b --b c (x, y)", "a switch in straight double quotes"),
        ('b "" x (1, 2)', "expected a type"),
        ('b "" c (x, x)', "listed 2 times"),
        ('b "" c ("x, y)', "a quote or a comma is missing"),
        ('b "" c (x, y) a == 1', "the end of the line, or | and a condition"),
        ('b "" c (x, y) | aa == 1', "Did you mean 'a'"),
        ('b "" c (x, y) | b == "x"', "go round in a circle"),
        ('b "" i (1, 2, 3)', "two bounds"),
        ('b "" i (1, 2.5)', "whole numbers"),
        ('b "" i (5, 1)', "its lower bound first"),
        ('b "" r,log (0.00001, 1)', "with 4 digits, is from 0.0"),
        ('b "" r,log (1, "a")', "no log scale"),
        ('b "\'" i (1, 2)', "is left open"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_line(imported, line, message):
    with pytest.raises(InputError, match=f"parameters.txt, line 2: .*{re.escape(message)}"):
        imported(parameters=f'a "" i (1, 5)\n{line}')


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("targetRunner = function(experiment, scenario) {\n list(cost = 1)\n}", "an R function"),
        ("repairConfiguration = repair", "it is R code"),
        ('maxTime = Sys.getenv("T")', "does not know Sys.getenv"),
        ("if (interactive()) maxExperiments = 5", "set by R code"),
        ('parametersFile = "p.txt"', "Did you mean 'parameterFile'"),
        ("maximize = TRUE", "print the negated value"),
        ("execDir = ./arena", "execDir: . has no value. If it is text, put it in quotes"),
        ('execDir = "C:\\users"', "Write a Windows path with /"),
        ('forbiddenFile = "none.txt"', "there is no file none.txt"),
        ("digits = 2.5", "a whole number"),
        ("boundPar = 10; capping = 1; boundMax = 5", "print the penalty"),
        ('targetCmdline = "{instance} {targetRunnerArgs} | tail -1"', "needs a shell for its |"),
        ('include.scenario("scenario.txt")', "in a circle"),
        ("digits = " + "(" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:30],
)
def test_a_scenario_that_would_tune_something_else_is_refused(imported, lines, message):
    with pytest.raises(InputError, match=f"scenario.txt, line 2: .*{re.escape(message)}"):
        imported(lines)


def test_no_file_can_run_code(imported, tmp_path):
    code = 'system("touch ran")'
    found = imported(f"{code}\nseed = {code}\n.mine = {code}")
    assert len(re.findall("line [234]: .*system", found.differences)) == 3
    for texts in (
        {"parameters": f'a "" c (x, y) | {code}'},
        {"parameters": f'a "" i (1, {code})'},
        {"forbidden": code},
    ):
        with pytest.raises(InputError, match=r"line 1: .*system"):
            imported('forbiddenFile = "forbidden.txt"', **{"forbidden": ""} | texts)
    assert not (tmp_path / "ran").exists()


def test_budgets_and_limits(imported):
    found = imported(
        'include.scenario("more.txt")\ntargetRunnerTimeout = 30\ndeterministic = TRUE',
        more='.hour <- 60 * 60\nmaxExperiments = 0\nmaxTime = 2 * .hour\nseed = "7"\nboundMax = 9',
    )
    assert (found.tune["cpu_time"], found.tune["seed"]) == ("7200s", 7)
    assert "runs" not in found.tune
    assert found.variant["command"] == ["./target-runner", *USUAL[:4], "9", "{params}"]
    assert found.study["limits"] == {"retries": 0, "stall_seconds": 30}
    assert found.study["seeds"] == 1
    assert "more.txt, line 5: there is no adaptive capping" in found.differences
    assert imported("maxExperiments = 0; minExperiments = 50").tune["runs"] == 50
    assert "neither maxExperiments nor maxTime" in imported("maxExperiments = 0").differences


@pytest.mark.parametrize(
    ("printed", "value", "time"),
    [
        ("12\n", "12", None),
        (" -1e3\n\n0.5\n", "-1e3", "0.5"),
        ("1 2 3", None, None),
        ("starting up\n12", None, None),
    ],
)
def test_the_output_is_one_or_two_numbers(imported, printed, value, time):
    def found(lines):
        output = imported(lines).variant["output"]
        matches = (re.search(pattern, printed, re.MULTILINE) for pattern in output.values())
        return [match and match[1] for match in matches]

    assert found("") == [value]
    assert found("maxTime = 10") == [time and value, time]


@pytest.mark.parametrize(
    ("lines", "command"),
    [
        ('targetRunnerLauncher = "sh"', ["sh", "./target-runner", *USUAL]),
        (
            'targetRunnerLauncher = "sh"\n'
            'targetRunnerLauncherArgs = "-e {targetRunner} go {targetRunnerArgs}"',
            ["sh", "-e", "./target-runner", "go", *USUAL],
        ),
        (
            "targetCmdline = \"--seed={seed} {x} 'a b' -i {instance} {bound} {targetRunnerArgs}\"",
            ["./target-runner", "--seed={seed}", "{{x}}", "a b", "-i", "{instance}", "{params}"],
        ),
        ('targetRunner = file.path(getwd(), paste0("bare", 1))', ["sh", "./bare1", *USUAL]),
    ],
)
def test_the_command(imported, lines, command):
    assert imported(lines, {"bare1": "echo 1"}).variant["command"] == command


@pytest.mark.parametrize(
    ("lines", "files", "fault"),
    [
        ("", {"target-runner": None}, "there is no program target-runner"),
        ("", {"target-runner": "echo 1"}, "target-runner is not executable"),
        ("", {"target-runner": "#!/bin/sh\r\necho 1\r\n"}, "has Windows line ends"),
        ("", {"target-runner": "#!/bin/sh\nEXE=./bin/solver\n"}, "seems to start bin/solver"),
        ("", {"target-runner": "#!/no/python\n"}, "#!/no/python, which is not there"),
        ('execDir = "arena"', {}, "there is no folder arena"),
        ('trainInstancesDir = "data"', {}, "data is no folder"),
        ('trainInstancesFile = "list"', {"list": "a.txt\nx\ny"}, "Instances/x, nor 1 more"),
    ],
)
def test_what_is_missing_is_named_and_the_study_is_written(imported, lines, files, fault):
    found = imported(lines, files)
    assert fault in found.faults
    assert "To put right first" in found.text


def test_initial_configurations(imported):
    files = {
        "parameters.txt": 'a "" c (1, "x y")\nb "" r (0, 1) | a == 1\nfixed "" c (f)',
        "forbidden.txt": "b > 0.8 &\n  a == 1",
    }
    lines = 'configurationsFile = "start.txt"; forbiddenFile = "forbidden.txt"'
    table = "b a # names\n\n1 0.123456 1\n2 <NA> 'x y'\n3 0.9 1\n4 0.5 \"x y\"\n"
    found = imported(lines, files, start=table)
    assert found.tune["start"] == [{"a": "1", "b": 0.1235}, {"a": "x y"}]
    for said in "3: b is rounded", "line 1 forbids it", "6: b is inactive", "repeats an earlier":
        assert said in found.differences
    for table, message in [
        ("a\n1", "1: there is no column for b"),
        ("a,b\n1,1", "1: .*blanks between the columns"),
        ("a b\n1 NA", "2: b: it is active"),
        ("a b\n1 2", "2: b: 2 is outside its range"),
        ("a b\n1.0 1", "2: a: '1.0' is not among its values"),
        ("a b\n1 0\nx y NA", "3: it has 3 values for 2 names"),
    ]:
        with pytest.raises(InputError, match=f"start.txt, line {message}"):
            imported(lines, files, start=table)


def test_lists_of_instances(imported, tmp_path):
    lines = 'trainInstancesFile = "train.txt"; testInstancesFile = "test.txt"'
    test = "f1 10\n-i Instances/c.txt\nInstances/b.txt --best 1"
    found = imported(lines, train="# sizes\n a.txt  # small\n\nb.txt --best 1\na.txt", test=test)
    both = {"path": "Instances/b.txt", "arguments": ["--best", "1"]}
    assert found.tune["instances"] == ["Instances/a.txt", both]
    in_place = {"arguments": ["-i", str(tmp_path / "Instances/c.txt")]}
    assert found.study["instances"] == [{"arguments": ["f1", "10"]}, in_place, both]
    assert found.tune["allow_overlap"]
    for said in "left out 1 of the", "training instances too (1 of 3)", "read in place":
        assert said in found.differences
    assert len(load_plan(found.path).instances) == 3


def test_a_folder_is_named_only_if_a_study_finds_the_same_files_in_it(imported):
    files = {"test/deep/manifest": "x", "test/y.cnf": "y", "test/.hidden": "z"}
    found = imported('testInstancesDir = "test"', files)
    assert found.tune["instances"] == ["Instances"]
    assert found.study["instances"] == ["test/deep/manifest", "test/y.cnf"]


def test_empty_files_stay_apart(imported):
    found = imported('testInstancesDir = "test"', {"test/f1": "", "test/f2": ""})
    assert len(load_plan(found.path).instances) == 2


@pytest.mark.parametrize(
    ("count", "block", "held"), [(1, 1, [1]), (2, 1, [2]), (9, 1, [4, 8]), (6, 2, [5, 6])]
)
def test_holding_out(imported, count, block, held):
    found = imported(f"instances = 1:{count}; blockSize = {block}")
    train, test = (
        [int(*each["arguments"]) for each in part["instances"]]
        for part in (found.tune, found.study)
    )
    assert test == held
    assert train == ([each for each in range(1, count + 1) if each not in held] or held)
    assert found.tune.get("allow_overlap", False) == (count == 1)
    load_plan(found.path)


def test_the_key_holds_the_runners_files_and_nothing_that_changes(imported, tmp_path):
    files = {
        "tuning/run": RECORDER + "../build/solver $(dirname $0)/lib/x.cfg\n",
        "tuning/lib/x.cfg": "",
        "tuning/lib/old.log": "",
        "arena/tables/t.dat": "",
        "arena/irace.Rdata": "",
        "arena/c1-2.stdout": "",
        "arena/earlier.yaml": "variants: {}",
        "build/solver": "#!/bin/sh",
        "build/solver.o": "",
    }
    lines = 'targetRunner = "tuning/run"; execDir = "arena"'
    found = imported(lines, files, output="arena/tables/study.yaml")
    assert found.variant["directory"] == ".."
    assert found.variant["files"] == ["tables/t.dat", "../build/solver", "../tuning/lib/x.cfg"]
    assert len(load_plan(found.path).variants[0].source.bundle.files) == 4


def test_what_the_runner_writes_to_is_not_shipped(imported):
    text = """echo 1 >> "$(dirname $0)/tally.txt"; python -c "open('seen', 'a')" <table"""
    files = {"target-runner": RECORDER + text, "tally.txt": "1", "seen": "1", "table": "1"}
    assert imported("", files).variant["files"] == ["table"]


def test_irace_s_files_and_the_instances_are_not_shipped(imported):
    files = {"src/a.py": "", "src/b.py": "", "README.md": "", "list": "a.txt\nb.txt"}
    assert imported("", files).variant["files"] == ["list", "src"]
    assert imported('trainInstancesFile = "list"', files).variant["files"] == ["src"]


@pytest.mark.parametrize("lines", ["", 'targetRunnerLauncher = "sh"'])
def test_a_runner_finds_its_folder_for_logs_and_its_files_from_there(imported, lines):
    files = {
        "target-runner": '#!/bin/sh -e\ncd "old logs" && "$(dirname "$0")/solver" > 1.log; cat *',
        "solver": "#!/bin/sh\necho 7",
        "arena/old logs/2.log": "8",
    }
    plan = load_plan(imported(f'execDir = "arena"; {lines}', files).path)
    for seed in 1, 2:
        assert run_solver(plan.instances[0], plan.variants[0].solver, {}, None, seed).value == 7


def test_a_large_folder_gives_only_what_the_runner_names(imported, monkeypatch):
    monkeypatch.setattr("pipeline.irace.shipping.MAX_FILES", 2)
    found = imported(files={"target-runner": RECORDER + "cat ./x1", "x1": "", "x2": "", "x3": ""})
    assert found.variant["files"] == ["x1"]
    assert "only the files that it names" in found.differences


def test_a_study_behind_a_link_finds_its_files(imported, tmp_path):
    (tmp_path / "far/away").mkdir(parents=True)
    (tmp_path / "link").symlink_to("far/away")
    found = imported(output="link/study.yaml")
    for path in found.path, "far/away/study.yaml":
        assert len(load_plan(path).instances) == 2


def test_any_text_reads_back_as_itself():
    rng = random.Random(1)
    pieces = [*" \t\n\"'\\#:,-[]{}&*!|>%@`~<=.é\xa0\x85\u2028😀", "no", "1", "e3", "null", "a", "_"]
    for _ in range(200):
        text = "".join(rng.choices(pieces, k=rng.randrange(5)))
        data = {"a": text, "b": [text] * rng.choice([1, 60]), "c": {"d": {"e": [text, 1e-05]}}}
        lines = [*comment_lines(text), *block_lines(data)]
        assert parse_document("\n".join(lines), "study").data == data
