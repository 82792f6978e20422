"""A user's problem or objective, from its declaration to a checked result."""

import itertools
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import shoplab
from shoplab import Budget, InputError, InvalidSchedule
from solvers.external.storing import from_stored_form, stored_form
from tests.solvers import reference

EXAMPLE = Path(__file__).parents[3] / "examples" / "energy" / "energy.py"
TIMES = {"times": ("job", "machine")}
FLOW = reference.random_instance("flowshop", 3, jobs=5, machines=3, low=1, high=99)
WORK = Budget(evaluations=300)
both_kinds = pytest.mark.parametrize("kind", ["", "@njit"], ids=["python", "numba"])


def everything(shop, run):
    for order in itertools.permutations(range(shop.jobs)):
        run.evaluate(order)


def solve(instance=FLOW, **asked):
    return shoplab.solve(instance, everything, budget=Budget(evaluations=1000), **asked)


@pytest.fixture
def file(tmp_path, monkeypatch):
    """Writes a file whose function `cost` has this body from line 5 on, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def file(body, kind="", declared=f"problem(fields={TIMES})", second="sequence"):
        head = f"import numpy as np, shoplab; from numba import njit\n@shoplab.{declared}\n"
        lines = [f"{kind or '# plain'}", f"def cost(data, {second}):"]
        lines += [f"    {line}" for line in body.split("\n")]
        Path("mine.py").write_text(head + "\n".join(lines) + "\n")
        return "mine.py:cost"

    return file


def idle_energy(form, order):
    """From the reference's schedule: each machine's last end, less its work."""
    plain = shoplab.Instance.from_dict({"problem": "flowshop", "times": form["times"]})
    ends = {
        each["machine"]: each["end"]
        for each in reference.decode(plain, order)["operations"]
        if each["job"] == order[-1]
    }
    loads = map(sum, zip(*form["times"], strict=True))
    idle = (ends[machine] - load for machine, load in enumerate(loads))
    return round(sum(p * time for p, time in zip(form["idle_power"], idle, strict=True)), 1)


def test_the_example_gives_the_optimum_by_enumeration_with_its_schedule():
    (line,) = shoplab.generate(f"{EXAMPLE}:green_line", jobs=5, machines=3)
    result, form = solve(line), line.to_dict()
    assert result.value == min(idle_energy(form, o) for o in itertools.permutations(range(5)))
    assert result.lower_bound < result.value == result.curve[-1][2]
    found = json.loads(json.dumps(result.to_dict()))
    plain = shoplab.Instance.from_dict({"problem": "flowshop", "times": form["times"]})
    assert shoplab.verify(plain, {"operations": found["operations"]}) == found["makespan"]
    assert (found["objective"], found["checked"]) == ("energy", True)
    assert shoplab.verify(line, found) == result.value
    assert line.data_set == plain.data_set and line.digest != plain.digest
    found["operations"][0]["end"] += 1
    with pytest.raises(InvalidSchedule, match="not those that its `sequence` stands for"):
        shoplab.verify(line, found)


@both_kinds
def test_every_kind_of_field_reaches_the_cost_as_it_was_given(kind, file):
    fields = {"size": ("job",), "price": (), "cube": ("job", "job", "side"), "count": ()}
    body = (
        "total = 0.0\nfor place, job in enumerate(sequence):\n"
        "    total -= place * data.size[job] * data.price + data.cube[job, place, 1] * data.count\n"
        "return total"
    )
    cube = np.arange(32).reshape(4, 4, 2) ** 2 % 7
    form = {"size": [1.5, -2, 7, 0.25], "price": 0.5, "cube": cube.tolist(), "count": 3}
    Path("one.json").write_text(json.dumps(form))
    result = solve("one.json", problem=file(body, kind, f"problem(fields={fields}, decimals=3)"))
    costs = [
        -sum(at * form["size"][job] / 2 + 3 * cube[job, at, 1] for at, job in enumerate(order))
        for order in itertools.permutations(range(4))
    ]
    assert result.value == min(costs) < 0
    assert (result.makespan, result.lower_bound, result.optimal) == (None, None, False)


@both_kinds
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("if sequence[0] == 3:\n    raise KeyError('odd')\nreturn 1", r"line 6\) raised KeyError"),
        ("x = 1.0\nreturn x / (sequence[0] - 3) * 0", r"line 6\) raised .*divi"),
        (
            "return np.inf if sequence[0] == 3 else 1.0",
            r"line \d\) gave inf, which is not a finite",
        ),
        ("return sequence[0] / 2", r"line \d\) gave 0.5, which is not whole.*decimals"),
        ("return np.random.randint(10**9)", r"line \d\) gave \d+, and then \d+ for the same"),
        ("return sequence[0] * 0 * data.times[5, 0]", r"line 5\) raised IndexError"),
    ],
    ids=["raises", "divides", "infinite", "fraction", "random", "index"],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_faulty_cost_fails_the_run_with_its_line(kind, body, said, file):
    with pytest.raises(InputError, match=rf"^cost \(mine.py, {said}"):
        solve(problem=file(body, kind))


@pytest.mark.parametrize("gives", ["None", "'7'", "2.0**53", "[1]"])
def test_a_cost_must_be_a_number_that_stays_exact(gives, file):
    with pytest.raises(InputError, match=r"mine.py, line 2\) gave .*(not a finite|too large)"):
        solve(problem=file(f"return {gives}"))


def test_a_cost_cannot_change_what_it_is_given(file):
    for body in "data.times[0, 0] = 0", "sequence[0] = 0":
        with pytest.raises(InputError, match=r"line 5\) raised ValueError.*read-only"):
            solve(problem=file(f"{body}\nreturn 1"))


def test_a_cost_that_was_low_only_once_is_caught():
    calls = itertools.count()

    @shoplab.problem(fields=TIMES)
    def lucky(data, sequence):
        return 1 if next(calls) == 7 else 9

    with pytest.raises(InputError, match="gave 1, and then 9 for the same schedule"):
        solve(problem=lucky)


def test_a_search_cannot_hide_a_failure_of_the_cost():
    def careless(shop, run):
        assert run.evaluate(range(5)) == 0
        assert run.evaluate([3, 1]) == 2**60 and run.stopped

    picky = shoplab.problem(fields=TIMES)(lambda data, sequence: [0][sequence[0]])
    with pytest.raises(InputError, match=r"raised IndexError.*\nIt was given: 3 1$"):
        shoplab.solve(FLOW, careless, problem=picky)


def refuse(data, schedule):
    raise ValueError("too hot")


@pytest.mark.parametrize(
    ("declared", "error", "said"),
    [
        (
            {"checker": lambda data, schedule: 8},
            InvalidSchedule,
            "gives the cost 7, but .* gives 8",
        ),
        ({"checker": lambda data, schedule: None}, InvalidSchedule, "gives null"),
        ({"checker": refuse}, InvalidSchedule, r"line \d+\) raised ValueError: too hot"),
        ({"lower_bound": lambda data: 8}, InvalidSchedule, "7 is below the lower bound 8"),
        ({"lower_bound": lambda data: np.nan}, InputError, "which is no bound"),
        ({"schedule": lambda data, sequence: [(0, 0, 5)]}, InputError, "machine, start, end"),
        ({"schedule": lambda data, sequence: [(5, 0, 1, 2)]}, InputError, "jobs from 0 to 4"),
        ({"schedule": lambda data, sequence: [(0, 0, 0.5, 2)]}, InputError, "must be a whole"),
    ],
)
def test_the_optional_parts_are_held_against_the_cost(declared, error, said):
    with pytest.raises(error, match=said):
        solve(problem=shoplab.problem(fields=TIMES, **declared)(lambda data, sequence: 7))


def test_a_search_stops_at_the_declared_bound():
    first = shoplab.problem(fields=TIMES, lower_bound=lambda data: -1)(lambda d, s: -int(s[0] > 0))
    result = solve(problem=first)
    assert (result.value, result.optimal, result.evaluations) == (-1, True, 25)


@both_kinds
def test_an_objective_gets_the_completion_times(kind, file):
    form = reference.random_instance("hybrid_flowshop", 2, 4, 3, 1, 20).to_dict() | {
        "due": [60, 9, 40, 90]
    }
    instance = shoplab.Instance.from_dict(form)
    body = "return (np.abs(completions - data.due) * data.weights).sum() - 500"
    result = solve(instance, objective=file(body, kind, "objective", "completions"))

    def cost(order):
        steps = reference.decode(instance, order)["operations"]
        ends = {each["job"]: each["end"] for each in steps if each["step"] == 2}
        return sum(abs(ends[job] - due) for job, due in enumerate(form["due"])) - 500

    assert result.value == min(map(cost, itertools.permutations(range(4))))
    assert result.makespan == reference.makespan(instance, result.schedule.sequence)
    assert result.objective == "cost"


def test_an_objective_sees_a_partial_sequence_followed_by_the_other_jobs():
    def search(shop, run):
        whole = reference.decode(FLOW, [3, 1, 0, 2, 4])["operations"]
        assert run.evaluate([3, 1]) == max(each["end"] for each in whole if each["job"] == 2)
        assert run.best == 2**60
        run.evaluate(range(5))

    shoplab.solve(FLOW, search, objective=lambda data, completions: completions[2])


def test_missing_due_dates_are_refused_before_any_run():
    with pytest.raises(InputError, match=r"ta001: it has no due dates, which .*line \d+\) reads"):
        shoplab.load_instances("ta001", objective=lambda data, ends: (ends - data.due).max())


def test_a_best_known_makespan_is_not_taken_for_another_cost():
    own = shoplab.problem(fields=TIMES, objective="makespan")(lambda data, sequence: 1)
    assert shoplab.load_instances("ta001", problem=own)[0].best_known is None
    assert shoplab.load_instances("ta001", objective=lambda d, ends: 1)[0].best_known is None


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"problem": "mine.py:cots"}, "no function 'cots'. Did you mean 'cost'"),
        ({"problem": "mine.py"}, "name the function too"),
        ({"problem": "nowait"}, "there is no problem 'nowait'.*file.py:function"),
        ({"problem": "mine.py:np"}, "is not a function"),
        ({"problem": lambda data, sequence: 1}, "is not declared as a problem"),
        ({"objective": "mine.py:cost"}, "is a problem. Give it as `problem`"),
        ({"objective": "flowtime"}, "Did you mean 'flow_time'"),
        ({"objective": lambda completions: 1}, r"must be a function of \(data, completions\)"),
        ({"problem": "mine.py:cost", "objective": "flow_time"}, "gives its own cost"),
        (
            {"problem": shoplab.problem(fields={"due": ("job",)})(lambda d, s: 1)},
            "`due` is missing",
        ),
    ],
)
def test_a_mistaken_name_is_explained(asked, said, file):
    file("return 1")
    with pytest.raises(InputError, match=said):
        solve(**asked)


@pytest.mark.parametrize(
    ("declared", "said"),
    [
        ({"fields": ["times"]}, "must give the axes"),
        ({"fields": {"power": ("machine",)}}, 'needs the axis "job"'),
        ({"fields": {"idle power": ("job",)}}, "cannot be called"),
        ({"fields": {"name": ("job",)}}, "cannot be called"),
        ({"fields": TIMES, "decimals": 1.5}, "decimals must be"),
        ({"fields": TIMES, "scale": "percent"}, "scale must be"),
        ({"fields": TIMES, "checker": "check"}, "must be a function"),
    ],
)
def test_a_mistaken_declaration_is_explained(declared, said):
    with pytest.raises(InputError, match=said):
        shoplab.problem(**declared)(lambda data, sequence: 1)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"idle_power": [1, 2, 3]}, "idle_power needs one entry for each machine, so 2, but has 3"),
        ({"idle_power": [1, "2"]}, r"idle_power\[1\] must be a number"),
        ({"idle_power": 4}, "idle_power must be a list"),
        ({"times": [[1, 2], [3]]}, r"times\[1\] needs one entry"),
        ({"times": []}, "needs at least one job"),
    ],
)
def test_an_instance_must_have_the_declared_shape(change, said, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({"times": [[1, 2]], "idle_power": [1, 2]} | change))
    with pytest.raises(InputError, match=said):
        shoplab.load_instances(tmp_path / "a.json", problem=f"{EXAMPLE}:green_line")


def test_the_digest_follows_the_code_and_the_numbers_but_not_the_folder(tmp_path, monkeypatch):
    def digest(folder, edit="", **settings):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        Path("energy.py").write_text(EXAMPLE.read_text() + edit)
        return shoplab.generate("energy.py:green_line", **settings)[0].digest

    assert digest("here") == digest("there")
    assert len({digest("here"), digest("here", "# edited"), digest("here", seed=2)}) == 3


def test_a_stored_instance_is_read_without_its_code_and_runs_from_the_stored_copy(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    (line,) = shoplab.generate(f"{tmp_path}/energy.py:green_line", jobs=4, machines=2)
    form, source = stored_form(line.with_best_known(900.5))
    expected = solve(line).value
    (tmp_path / "energy.py").unlink()

    back = from_stored_form(
        json.loads(json.dumps(form)), {source.fingerprint: source.to_bytes()}.get
    )
    assert (back.digest, back.objective, back.best_known) == (line.digest, "energy", 900.5)
    assert "function" not in vars(back.criterion.code)
    assert solve(pickle.loads(pickle.dumps(back))).value == expected


def test_a_search_in_python_can_read_the_fields_and_the_due_dates():
    def search(shop, run):
        seen.extend([run.due.tolist(), run.weights.tolist(), run.data._fields])
        run.evaluate(range(5))

    seen, due = [], [5, 4, 3, 2, 1]
    dated = shoplab.Instance.from_dict(FLOW.to_dict() | {"due": due, "weights": [2] * 5})
    shoplab.solve(dated, search)
    shoplab.solve(dated, search, objective="tardiness")
    shoplab.solve(dated, search, problem=shoplab.problem(fields=TIMES)(lambda data, sequence: 1))
    assert seen == [[], [], (), due, [], ("due",), [], [], ("times",)]
