"""A variant that is a program: its study file, its trial with `solve`, and its dry run."""

import json
import shlex
from pathlib import Path

import pytest
import yaml

from pipeline.study.identity import KeyedInstance, Setting
from pipeline.study.loading import load_plan

ECHO = '#!/bin/sh\nprintf "[%s]" "$@"; echo; echo oops >&2; echo "Cmax = 2000"\n'
VALUE = {"value": r"Cmax = (\S+)"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("echo").write_text(ECHO)
    Path("echo").chmod(0o755)
    Path("line.txt").write_text("3 2\n1 2\n3 4\n5 6\n")


def study(*words, top=(), **variant):
    mine = {"command": ["./echo", *words], "output": VALUE} | variant
    mine = {key: value for key, value in mine.items() if value is not None}
    keys = {"instances": ["ta001"], "variants": {"neh": "neh", "mine": mine}} | dict(top)
    Path("study.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    return "study.yaml"


def words_given(cli, file, *more, instance="ta001", variant="mine"):
    out = cli("solve", instance, "--study", file, "--variant", variant, *more).out
    return next(line for line in out.splitlines() if line.startswith("  ["))[3:-1].split("][")


def test_solve_shows_the_command_the_output_and_what_was_understood(cli):
    file = study("{instance}", "a b", "{seed}", input="machines", stdin=True)
    out = cli("solve", "line.txt", "--study", file, "--variant", "mine", "--seed", 7).out
    first, path, *rest = shlex.split(out.splitlines()[1])
    assert [first, *rest] == ["./echo", "a b", "7", "<", path]
    for part in "  3 2\n  1 3 5\n", "error:\n  oops\n", "value: '2000'", "taken on trust":
        assert part in out
    assert not Path("shoplab-store").exists()
    as_json = cli("solve", "ta001", "--study", file, "--variant", "mine", "--json")
    assert json.loads(as_json.out)["checked"] is False and "./echo" in as_json.err


def test_a_failed_trial_still_shows_all(cli):
    file = study("{instance}", output={"sequence": "order (.*)"})
    done = cli("solve", "ta001", "--study", file, "--variant", "mine", status=1)
    assert "./echo" in done.out and "Nothing in it matches output.sequence" in done.err


def test_solve_takes_the_studys_objective_and_its_ways_to_read(cli):
    Path("bare.txt").write_text("1 2 3\n4 5 6\n")
    entries = [{"path": "ba*.txt", "layout": "machines"}, {"generate": "flowshop", "jobs": 7}]
    file = study("{jobs}", "{machines}", top={"instances": entries, "objective": "flow_time"})
    assert words_given(cli, file, instance="bare.txt") == ["3", "2"]
    generated = load_plan(file).instances[1].name
    out = cli("solve", generated, "--study", file, "--variant", "neh", "--json").out
    assert [json.loads(out)[key] for key in ("objective", "solver")] == ["flow_time", "neh"]


def test_the_placeholders(cli):
    words = "{milliseconds}", "{jobs}x{machines}", "{name}", "-i={IG.Init}", "{{IG.Init}}", "{x.y} "
    file = study(*words, grid={"IG.Init": ["neh", "a b"]}, budget={"ms_per_operation": 15})
    expected = ["1500", "20x5", "ta001", "-i=neh", "{IG.Init}", "{x.y} "]
    assert words_given(cli, file) == expected
    again = words_given(cli, file, "--seconds", 2, variant="mine[IG.Init=a b]")
    assert (again[0], again[3]) == ("2000", "-i=a b")
    assert words_given(cli, file, "--set", "IG.Init=3")[3] == "-i=3"


def test_a_parameter_keeps_a_name_that_became_a_placeholder_later(cli):
    file = study("{jobs}", "{name}", "{params}", params={"jobs": 4, "name": "x", "params": 1.0})
    assert words_given(cli, file) == ["4", "x", "1.0"]


def test_params_becomes_the_switches(cli):
    params = {"z": 1e-5, "a": "two words", "mode": "as", "on": True, "x": 2.0, "raw": "-q 'r s'"}
    switches = {"x": "-x=", "mode": "--", "raw": "", "z": "--zeta ", "inactive": "-i "}
    file = study("{params}", "x {params}", params=params, switches=switches)
    *words, line = words_given(cli, file)
    named = ["-x=2", "--as", "-q", "r s", "--zeta", "0.00001"]
    assert words == [*named, "--a", "two words", "--on", "true"] == shlex.split(line)[1:]


def test_the_ids_tell_configurations_and_instances_apart(cli):
    file = study("{configuration_id}", "{instance_id}", params={"x": 1})
    first, same = words_given(cli, file), words_given(cli, file, "--seed", 2)
    other = words_given(cli, file, "--set", "x=2", instance="ta002")
    assert first == same and len({*first, *other}) == 4 and all(map(str.isdigit, first))


def test_a_program_runs_in_a_copy_of_its_directory(cli):
    Path("arena").mkdir()
    Path("arena/data").write_text("Cmax = 4321")
    Path("arena/logs").mkdir()
    Path("arena/runner").write_text('#!/bin/sh\ncd logs && cat "$(dirname "$0")/data"')
    Path("arena/runner").chmod(0o755)
    file = study(command=["./runner"], directory="arena", files=["data", "logs"])
    assert "makespan 4321" in cli("solve", "ta001", "--study", file, "--variant", "mine").out


TUNE = {"instances": ["ta002"], "space": {"rho": [1, 2], "IG.d": [3, 4]}}


@pytest.mark.parametrize(
    ("words", "variant", "warnings"),
    [
        (["{instance}"], {"grid": {"d": [1, 2]}}, ["never uses d, which is in its grid"]),
        (
            ["{instance}", "{IG.D}", "{rho}"],
            {"tune": TUNE},
            ["uses IG.d, which is tuned", "{IG.D}"],
        ),
        (["{instance}", "{IG.d}", "{rho}"], {"tune": TUNE}, []),
        (["{params}"], {"tune": TUNE, "stdin": True}, []),
        (["{params}"], {}, ["given no instance"]),
    ],
)
def test_a_dry_run_warns_of_what_the_command_never_uses(cli, words, variant, warnings):
    file = study(*words, params={"rho": 1, "IG.d": 3}, **variant)
    said = [line for line in cli("run", file, "--dry-run").err.splitlines() if "warning" in line]
    assert len(said) == len(warnings) and all(map(str.__contains__, said, warnings))


OPAQUE = {"problem": "opaque", "instances": ["line.txt"]}


@pytest.mark.parametrize(
    ("words", "variant", "message"),
    [
        ([], {"input": "tailard"}, "mine.input: there is no such format as 'tailard'. Did you"),
        ([], {"input": "sdst"}, "cannot hold ta001"),
        ([], {"input": "original"}, "ta001 has no file of its own"),
        ([], {"output": {"value": "Cmax"}}, "mine.output.value: 'Cmax' has 0 groups"),
        ([], {"output": {"valeu": "(x)"}}, "Did you mean 'value'?"),
        ([], {"output": {}}, "it needs `sequence`, `value` or both"),
        ([], {"output": VALUE | {"file": "/tmp/result"}}, "each other's results"),
        ([], {"switches": {"rh0": "-r"}, "params": {"rho": 1}}, "Did you mean 'rho'?"),
        ([], {"directory": "absent"}, "there is no `directory`"),
        ([], {"command": None, "solver": "ig"}, "`output` is for a program"),
        (["{milliseconds}"], {"budget": {"iterations": 5}}, "the budget is 5 iterations"),
        ([], {"top": OPAQUE}, "neh cannot solve line, which shoplab does not read"),
    ],
)
def test_mistakes_are_named_before_any_run(cli, words, variant, message):
    assert message in cli("run", study(*words, **variant), "--dry-run", status=2).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--variant", "mine"], "add --study"),
        (["--study", "study.yaml"], "say which --variant to try: neh, mine"),
        (["--study", "study.yaml", "--variant", "mien"], "Did you mean 'mine'?"),
        (["--study", "study.yaml", "--solver", "ig"], "Leave out --solver"),
        (["--study", "study.yaml", "--variant", "mine", "--set", "x=1"], "no parameter 'x'"),
        (["--study", "study.yaml", "--variant", "mine", "--gantt", "a.svg"], "no schedule to draw"),
    ],
)
def test_mistakes_in_a_trial(cli, words, message):
    study("{instance}")
    assert message in cli("solve", "ta001", *words, status=2).err


def key(*words, **variant):
    plan = load_plan(study(*words, top={"instances": ["line.txt"]}, **variant))
    mine = plan.variants[1]
    return Setting("s", mine, mine.params).planned(KeyedInstance(plan.instances[0]), 1).key


def test_the_key_holds_all_that_the_program_is_told():
    changes = [{}, {"input": "jobs"}, {"stdin": True}, {"output": {"value": "(.*)"}}]
    assert len({key("{instance}", **each) for each in changes}) == len(changes)
    assert key("{instance}") == key("{instance}", input="json", stdin=False)
    before = key("{instance}", input="jobs"), key("{instance}", input="original")
    Path("line.txt").write_text("3 2\n1 3 5\n2 4 6\n")
    assert key("{instance}", input="jobs") == before[0]
    assert key("{instance}", input="original") != before[1]


def test_runs_that_got_a_dotted_name_as_text_are_redone():
    def code(**params):
        return load_plan(study("{instance}", "{a.b}", params=params)).variants[1].solver.fingerprint

    assert code() == code(c=1) != code(**{"a.b": 1})
