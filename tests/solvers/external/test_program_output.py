"""A program's answer is found by patterns, in its output or in its result file."""

import subprocess
import sys
from itertools import permutations
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import shoplab
from shoplab import Budget, InputError, InvalidSchedule
from solvers.external import output_readers, program, transcript
from solvers.external.conventions import Conventions
from solvers.external.finding import find_program
from solvers.external.source import Source
from solvers.external.tracebacks import ProgramFailed
from tests.conftest import ROOT
from tests.solvers import reference

INSTANCE = reference.random_instance("flowshop", 1, jobs=4, machines=3, high=99)
MAKESPANS = {order: reference.makespan(INSTANCE, order) for order in permutations(range(4))}
#: (makespan, order), each better than the last.
FALLING = sorted({value: order for order, value in MAKESPANS.items()}.items(), reverse=True)
(POOR, POOR_ORDER), (BEST, BEST_ORDER) = FALLING[0], FALLING[-1]
SEQUENCE, VALUE = {"sequence": "Best order: (.*)"}, {"value": r"Cmax = (\S+)"}
BOTH = SEQUENCE | VALUE
BURN = f"{sys.executable} -Sc 'import time\nwhile time.process_time() < 0.3: pass'"


def solve(command, base=Path(), instance=INSTANCE, budget=None, files=(), **conventions):
    found = find_program(command, base=base, files=files, conventions=Conventions(**conventions))
    return shoplab.solve(instance, Source.from_bytes(found.to_bytes()).load(), budget=budget)


def shell(script, *words, **options):
    return solve(["sh", "-c", script, "sh", *words], **options)


def printing(text, **options):
    return solve(["printf", "%s", text], **options)


def said(order=None, value=None):
    lines = [f"Best order: {' '.join(map(str, order))}\n"] if order else []
    return "".join(lines + [f"Cmax = {value}\n"] * (value is not None))


def values(result):
    return [value for *_, value in result.curve]


@given(
    st.permutations(range(4)),
    st.sampled_from([0, 1]),
    st.sampled_from([" ", ", ", "-", " -> J", "\t", "]["]),
    st.sampled_from(["\n", "\r\n", "\r", ""]),
)
def test_a_sequence_counts_from_0_or_1_with_any_separators(order, first, separator, newline):
    text = separator.join(str(job + first) for job in order)
    result = printing(f"\x1b[1mBest order:\x1b[0m [{text}]{newline}", **SEQUENCE)
    assert (result.value, result.checked) == (MAKESPANS[tuple(order)], True)
    assert result.to_dict()["sequence"] == order


@pytest.mark.parametrize(
    ("text", "fault"), [("1 2 3", "has 3 numbers"), ("0 1 2 4", "lacks 3"), ("1 1 2 3", "lacks 4")]
)
def test_a_sequence_must_hold_each_job_once(text, fault):
    with pytest.raises(InvalidSchedule, match=fault):
        printing(f"Best order: {text}", **SEQUENCE)


@pytest.mark.parametrize("claim", [BEST, f"{BEST}.000", f"{BEST:.1e}"])
def test_a_value_agrees_to_the_digits_that_it_has(claim):
    result = printing(said(BEST_ORDER, claim), **BOTH)
    assert (result.value, result.makespan, result.checked) == (BEST, BEST, True)


@pytest.mark.parametrize("claim", [BEST - 1, BEST + 1, f"{BEST}.4"])
def test_a_value_beside_a_sequence_must_agree(claim):
    with pytest.raises(InvalidSchedule, match=f"makespan {claim}, but its sequence has {BEST}"):
        printing(said(POOR_ORDER, POOR) + said(BEST_ORDER, claim), **BOTH)


def test_a_value_alone_is_taken_on_trust_and_proves_nothing():
    form = printing(said(value=INSTANCE.lower_bound), **VALUE).to_dict()
    assert (form["value"], form["makespan"]) == (INSTANCE.lower_bound, None)
    assert not (form["checked"] or form["optimal"] or "sequence" in form)


@pytest.mark.parametrize(
    ("claim", "error", "message"),
    [
        ("1", InvalidSchedule, "below the lower bound"),
        ("999.5", ProgramFailed, "a makespan is a whole number"),
        ("1e30", ProgramFailed, "below 2\\^53"),
        *((text, ProgramFailed, "not a finite") for text in ("inf", "NaN", "1e999", "1,278")),
    ],
)
def test_a_value_that_cannot_be_is_not_trusted(claim, error, message):
    with pytest.raises(error, match=message):
        printing(said(value=POOR) + said(value=claim), **VALUE)


@pytest.mark.parametrize("patterns", [SEQUENCE, VALUE, BOTH])
def test_each_improvement_is_a_point_of_the_curve(patterns):
    lines = [said(order, value) for value, order in FALLING]
    result = printing("Cmax = inf\n" + "".join([*lines[:2], *lines]), **patterns)
    assert (values(result), result.caveats) == ([value for value, _ in FALLING], {})


def test_a_curve_of_values_without_sequences_says_so():
    result = printing(said(value=POOR) + said(BEST_ORDER, BEST), **BOTH)
    assert (values(result), result.checked) == ([POOR, BEST], True)
    assert "1 of the 2 points" in result.caveats["claimed_curve"]


def test_a_very_long_curve_is_thinned():
    curve = values(solve(["seq", "9000", "-1", "1000"], value=r"(\d+)"))
    assert (curve[0], curve[-1]) == (9000, 1000) and 500 < len(curve) <= 1001


def test_a_pattern_may_span_lines_or_stand_for_the_last_one():
    order = "\n".join(map(str, BEST_ORDER))
    assert printing(f"Order:\n{order}\nend 7", sequence=r"Order:\n([\d\s]+)").value == BEST
    assert printing("9999\n777\n", value="^(.*)$").value == 777


@pytest.mark.parametrize("key", ["sequence", "value", "time"])
def test_a_pattern_that_matches_nothing_fails_with_the_last_lines(key):
    script = f"seq 5000; printf '{said(BEST_ORDER, BEST)}'; echo a warning >&2"
    with pytest.raises(ProgramFailed, match=f"Nothing in it matches output.{key}") as failed:
        shell(script, **BOTH | {key: "absent (.*)"})
    assert "a warning" in str(failed.value)
    assert str(failed.value).endswith(f"5000\n{said(BEST_ORDER, BEST)}".strip())


@pytest.mark.parametrize(
    "pattern", [r"((?:a|aa)+)$", r"((?:a|a)*)*\1\d", r"(?=(?:a|aa){1,22}b)|(c)"]
)
def test_no_pattern_runs_for_ever(pattern, monkeypatch):
    monkeypatch.setattr(output_readers, "MATCHING_SECONDS", 0.05)
    with pytest.raises(ProgramFailed, match="was given up"):
        printing("a" * 50_000 + "!", value=pattern)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("(", "not a regular expression"),
        (r"\d+", "has 0 groups"),
        ("(a)(b)", "has 2 groups"),
        ("((?:(?:a{999}){999}){999})", "too large"),
    ],
)
def test_bad_patterns(pattern, message):
    with pytest.raises(InputError, match=message):
        output_readers.compiled(pattern)


def test_the_time_that_it_reports_is_kept_beside_the_measured_one():
    result = printing("900 12.5", value=r"^(\S+)", time=r"(\S+)$")
    assert result.reported_seconds == 12.5 > result.cpu_seconds


@pytest.mark.parametrize("patterns", [VALUE, BOTH])
def test_what_comes_after_the_time_does_not_count(patterns, monkeypatch):
    monkeypatch.setattr(transcript, "MOST_BYTES", 10_000)  # which the flood exceeds
    script = f'printf "$1"; sleep 0.3; {BURN}; seq 9999; printf "$2"'
    texts = said(POOR_ORDER, POOR), said(BEST_ORDER, BEST)
    result = shell(script, *texts, budget=Budget(seconds=0.1), **patterns)
    assert (result.value, set(result.caveats)) == (POOR, {"overtime"})


def test_half_a_number_from_a_program_that_was_ended_is_no_value(monkeypatch):
    monkeypatch.setattr(program, "GRACE_SECONDS", 0.2)
    script = "printf 'Cmax = 9999\\nCmax = 999'; sleep 600"
    assert shell(script, budget=Budget(seconds=0.05), **VALUE).value == 9999
    whole = f'{{"sequence": {list(BEST_ORDER)}}}'
    assert shell('printf "$1"; sleep 600', whole, budget=Budget(seconds=0.05)).value == BEST


@pytest.mark.parametrize("file", ["result.txt", "out/{seed}.txt", "{instance}.sol"])
def test_a_result_file_is_read_in_place_of_the_output(file):
    script = f'printf "$1" >"$2"; printf "{said(POOR_ORDER, POOR)}"'
    result = shell(script, said(BEST_ORDER, BEST), file, file=file, **BOTH)
    assert values(result) == [BEST]


def test_a_result_file_may_be_json_over_several_lines():
    text = f'{{\n "sequence":\n {list(BEST_ORDER)}\n}}'
    assert shell('printf "$1" >best.json', text, file="best.json").value == BEST


def test_an_old_result_file_is_neither_an_answer_nor_in_the_key(write, tmp_path):
    def key():
        return find_program(["true", "result.txt"], base=tmp_path, conventions=wanted).fingerprint

    wanted = Conventions(file="result.txt", **VALUE)
    before = key()
    write({"result.txt": said(value=BEST), "out/1": said(value=BEST)})
    assert key() == before
    for file in "result.txt", "out/{seed}":
        with pytest.raises(ProgramFailed, match="was not written"):
            solve(["true", "result.txt"], tmp_path, files=["out"], file=file, **VALUE)


@pytest.mark.parametrize(
    "command",
    [
        ["awk", 'NR > 1 { sum += $2 } END { print "Cmax = " 1000 + sum }'],
        [
            sys.executable,
            "-c",
            "print('Cmax =', 1000 + sum(map(int, open(0).read().split()[3::3])))",
        ],
    ],
)
def test_the_instance_may_come_on_standard_input(command):
    result = solve(command, input="jobs", stdin=True, **VALUE)
    assert result.value == 1000 + INSTANCE.shop.times[:, 1].sum()


@pytest.fixture(scope="module")
def compiled(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("c")
    source = ROOT / "examples/c/descent.c"
    subprocess.run([program("cc"), "-O2", "-o", folder / "descent", source], check=True)
    return folder


def test_a_c_program_that_never_flushes_gives_its_points_as_it_finds_them(compiled):
    (instance,) = shoplab.load_instances("ta031")
    command = ["./descent", "{instance}", "{seed}", "{milliseconds}"]
    result = solve(command, compiled, instance, Budget(seconds=0.4), input="pairs", **BOTH)
    assert result.value == reference.makespan(instance, result.to_dict()["sequence"])
    assert len(result.curve) > 1 and 0 < result.curve[0][0] < result.cpu_seconds / 2


def test_a_program_that_is_given_another_format_is_found_out(compiled):
    command = ["./descent", "{instance}", "{seed}", "1"]
    with pytest.raises(ProgramFailed, match=r"status 2.*\n.*\nthe file ends too early"):
        solve(command, compiled, input="jobs", **BOTH)
