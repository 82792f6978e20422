"""Any program as a solver."""

import json
import shutil
import sys
import time
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import shoplab
from shoplab import Budget, InputError, InvalidSchedule
from solvers import processes
from solvers.external import execution
from solvers.external.finding import find_program
from solvers.external.source import Source
from solvers.external.tracebacks import ProgramFailed
from solvers.external.transcript import Transcript
from solvers.problems.registry import PROBLEMS
from tests.pipeline.workers.bench import is_gone, until
from tests.solvers import reference
from tests.solvers.shorthand import FLOW_SHOPS

INSTANCE = reference.random_instance("flowshop", 1, jobs=4, machines=3, high=99)
ORDER = [2, 0, 3, 1]
ANSWER = json.dumps({"sequence": ORDER})
SAY = f"echo '{ANSWER}'"


def solve(command, base=Path(), instance=INSTANCE, files=(), **options):
    found = Source.from_bytes(find_program(command, base=base, files=files).to_bytes())
    return shoplab.solve(instance, found.load(), **options)


def shell(script, **options):
    return solve(["sh", "-c", script], **options)


def printing(*lines, **options):
    return solve(["printf", r"%s\n", *lines], **options)


@pytest.mark.parametrize("problem", FLOW_SHOPS)
def test_shoplab_computes_the_makespan_of_a_sequence(problem):
    instance = reference.random_instance(problem, 2, jobs=4, machines=3, high=99)
    result = printing(json.dumps({"sequence": ORDER, "makespan": 1}), instance=instance)
    assert result.makespan == reference.makespan(instance, ORDER)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_whole_schedules_are_checked(problem):
    instance = reference.random_instance(problem, 3, jobs=4, machines=3, low=1)
    if problem in FLOW_SHOPS:
        form = reference.decode(instance, ORDER)
    else:
        machines = [int(row.argmax()) for row in instance.shop.times]
        form = reference.decode_job_shop(instance, ORDER * 3, machines)
    assert printing(json.dumps(form), instance=instance).makespan == form["makespan"]
    for operation in form["operations"]:
        operation["end"] -= operation["start"]
        operation["start"] = 0
    with pytest.raises(InvalidSchedule):
        printing(json.dumps(form), instance=instance)


def test_the_last_schedule_counts_even_if_it_is_worse_and_other_lines_do_not():
    orders = sorted([ORDER, ORDER[::-1]], key=lambda order: reference.makespan(INSTANCE, order))
    better, worse = (json.dumps({"sequence": order}) for order in orders)
    noise = ['the "sequence" is good', '{"operations": 12}', '["sequence"]', '{"sequence": [0,']
    result = printing("starting", better, worse, *noise)
    assert result.schedule.sequence.tolist() == orders[1]
    assert [point[2] for point in result.curve] == [reference.makespan(INSTANCE, orders[1])]


@given(st.lists(st.integers(0, 80)), st.sampled_from([b"\n", b"\r\n"]))
def test_output_may_arrive_in_any_pieces(cuts, newline):
    text = newline.join([b'{"sequence": [0]}', b"\xff\xfe", ANSWER.encode(), b"done", b""])
    transcript, cuts = Transcript(bool), sorted(cuts)
    for start, end in zip([0, *cuts], [*cuts, None], strict=True):
        transcript.feed(text[start:end], lambda: 0.0)
    lines = "".join(piece.text for piece in transcript.pieces(0, False)).split("\n")
    assert lines == ['{"sequence": [0]}', "\ufffd\ufffd", ANSWER, "done", ""]


def test_it_gets_the_instance_and_its_words_and_no_shell_is_involved(write, tmp_path):
    script = f'#!/bin/sh\ncp "$1" {tmp_path}/got; shift; printf "%s\\n" "$@" >{tmp_path}/words\n'
    write({"my program": script + SAY})
    words = ["{instance}", "{seed}", "-t={seconds}", "{iterations}", "{on}", "{text}", "{{x}} {}"]
    (instance,) = shoplab.load_instances("ta001")
    with pytest.raises(InvalidSchedule, match="20"):
        solve(
            ["./my program", *words],
            tmp_path,
            instance,
            params={"on": True, "text": "$HOME; * {seed}"},
            budget=Budget(ms_per_operation=250, iterations=10**7),
            seed=7,
        )
    got = (tmp_path / "words").read_text().splitlines()
    assert got == ["7", "-t=25", "10000000", "true", "$HOME; * {seed}", "{x} {}"]
    data = json.loads((tmp_path / "got").read_text())
    assert (data["problem"], data["times"]) == ("flowshop", instance.shop.times.tolist())
    assert "best_known" not in data


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo hello", "has no line of JSON.*\n.*\nhello"),
        (f"{SAY}; echo oops >&2; exit 3", "exited with status 3.*\n.*\noops"),
        ("cat table.txt", "status 1. It runs in a copy .* under `files`"),
        ("kill -SEGV $$", "was ended by signal SIGSEGV"),
    ],
)
def test_failures_carry_the_cause_and_the_last_output(script, cause):
    with pytest.raises(ProgramFailed, match=cause):
        shell(script)


@pytest.mark.parametrize("lists_children", [processes._LISTS_CHILDREN, False], ids=["here", "mac"])
def test_an_overdue_program_is_ended_and_keeps_its_schedule(tmp_path, monkeypatch, lists_children):
    """The clock leaps ahead at each reading once the program has got as far as its sleep."""
    monkeypatch.setattr(processes, "_LISTS_CHILDREN", lists_children)
    child, clock, leaps = tmp_path / "child", time.monotonic, count(1)
    leaping = Mock(
        monotonic=lambda: clock() + 1000 * next(leaps) * child.exists(), sleep=time.sleep
    )
    monkeypatch.setattr(execution, "time", leaping)
    hang = f"sleep 600 & echo $! >{child}.new; mv {child}.new {child}; wait"
    budget = Budget(seconds=100)
    assert shell(f"{SAY}; {hang}", budget=budget).schedule.sequence.tolist() == ORDER
    until(lambda: is_gone(int(child.read_text())))
    child.unlink()
    with pytest.raises(ProgramFailed, match="no answer after 210 s"):
        shell(hang, budget=budget)


def test_what_a_program_leaves_running_is_ended(tmp_path):
    shell(f"sleep 600 & echo $! >{tmp_path}/child; {SAY}")
    until(lambda: is_gone(int((tmp_path / "child").read_text())))


def test_its_time_is_the_cpu_time_of_all_its_processes():
    burn = "import time\nwhile time.process_time() < 0.2: pass"
    assert shell(f"{sys.executable} -Sc '{burn}'; {SAY}").cpu_seconds >= 0.19
    assert shell(f"sleep 0.5; {SAY}").cpu_seconds < 0.19


def test_each_run_has_a_folder_of_its_own():
    for _ in range(2):
        assert shell(f"test ! -e scratch && touch scratch && {SAY}").makespan


PROJECT = {
    "bin/main.py": "import sys, helper\nhelper.answer(*sys.argv[1:])",
    "bin/helper.py": """
        def answer(first, second):
            for name in first.removeprefix("--head="), second, "tables/end":
                print(open(name).read(), end="")
        """,
    "study/head": '{"sequence": ',
    "elsewhere/middle": str(ORDER),
    "study/tables/end": "}",
    "study/notes": "",
}


def project(folder):
    command = [sys.executable, "../bin/main.py", "--head=head", str(folder / "elsewhere/middle")]
    return find_program(command, base=folder / "study", files=["tables/"])


def test_the_files_that_it_names_go_with_it(write, tmp_path):
    write(PROJECT)
    sent = project(tmp_path).to_bytes()
    for folder in tmp_path.iterdir():
        shutil.rmtree(folder)
    result = shoplab.solve(INSTANCE, Source.from_bytes(sent).load())
    assert result.schedule.sequence.tolist() == ORDER


@pytest.mark.parametrize("file", PROJECT)
def test_an_edit_changes_the_fingerprint_only_if_the_program_uses_the_file(write, tmp_path, file):
    write(PROJECT)
    before = project(tmp_path).fingerprint
    write({file: PROJECT[file] + "\n\n"})
    assert (project(tmp_path).fingerprint == before) == (file == "study/notes")


def test_an_installed_program_is_hashed_but_not_shipped(write, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    found = []
    for version in "12":
        write({"bin/tool": f"#!/bin/sh\n# {version}"})
        found.append(find_program(["tool"], base=tmp_path / "study"))
    assert found[0].fingerprint != found[1].fingerprint
    assert found[0].bundle.files == ()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ([], "a command is a list of words"),
        (["./absent"], "there is no program"),
        (["sh -c true"], "there is no shell"),
        (["./plain"], "chmod +x"),
        (["sh", "{rh0}"], "not in `params`. Did you mean 'rho'?"),
        (["sh", "{seconds}"], "has {seconds}, but the budget is 5 iterations"),
    ],
)
def test_bad_commands(write, tmp_path, command, message):
    write({"plain": ""})
    with pytest.raises(InputError) as refused:
        find_program(command, base=tmp_path).load().template.check(["rho"], Budget(iterations=5))
    assert message in str(refused.value)
