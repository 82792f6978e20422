"""Tuning on the processing times of test instances: refused, unless release 0.1.0 stored it."""

import io
from pathlib import Path

import pytest
from rich.console import Console

from pipeline.store.store import Store
from pipeline.study.agenda import Agenda
from pipeline.study.describe import describe
from pipeline.study.driver import Options, run_plan
from pipeline.study.estimate import estimate
from pipeline.study.files import CONF
from pipeline.study.loading import load_plan, tuning_plan
from pipeline.study.overlap import check_overlap
from solvers.api import generate
from solvers.errors import InputError
from tests.pipeline.report.made_up import as_first_released, printed, run

SIZE = {"jobs": 5, "machines": 3}
WARNING = "That flatters the tuned variant. The study runs only because it is already stored."


def plan(tuning=2, tests=4, seed=1, only=(), **tune):
    training = {"generate": "flowshop", "count": tuning, "seed": seed, **SIZE}
    study = {
        "name": "study",
        "instances": [{"generate": "setup_flowshop", "count": tests, **SIZE}],
        "budget": {"evaluations": 20},
        "variants": {"t": {"solver": "sa", "tune": {"instances": [training], "runs": 20, **tune}}},
    }
    return load_plan(study, only=only)


def store_whole(folder, planned, old=True):
    """Made-up results for every run that the plan asks for."""
    store, agenda = Store(folder, create=True), Agenda(planned, {})
    agenda.resume({})
    with store.writer(planned.spec.name, print) as writer:
        while batch := agenda.urgent() or agenda.take(1000):
            for pending in batch:
                store.put_instance(pending.instance)
                outcome = run("", pending.instance, 1, 5000 + int(pending.planned.key[:2], 16))[1]
                writer.append(pending.planned, outcome)
                agenda.record(pending, outcome, made=True)
        for each in agenda.searches[0].instances:
            store.put_instance(each)
        writer.save(describe(agenda, "finished", 0, []))
    if old:
        as_first_released(store, planned.spec.name)
    return store


def dry_run(planned, store):
    notes = []
    lines = estimate(planned, store, False, notes.append)
    return sum(line.runs - line.stored for line in lines), " ".join(notes)


def real_run(planned, store):
    console = Console(file=io.StringIO())
    run_plan(planned, store, Options(), console)
    assert "Starting Ray" not in console.file.getvalue()
    return console.file.getvalue()


def test_a_new_study_is_refused_before_anything_is_written(tmp_path):
    store = Store(tmp_path, create=True)
    before = list(tmp_path.rglob("*"))
    message = (
        "variants.t.tune.instances: .* 2 of .*flowshop-5x3-s1-1 shares them with setup-5x3-s1-1"
    )
    for attempt, where in (real_run, store), (dry_run, store), (dry_run, None):
        with pytest.raises(InputError, match=message):
            attempt(plan(), where)
    assert list(tmp_path.rglob("*")) == before


def test_other_times_or_permission_will_do(tmp_path):
    assert dry_run(plan(seed=2), None)[1] == dry_run(plan(allow_overlap=True), None)[1] == ""
    store = store_whole(tmp_path, plan(allow_overlap=True), old=False)
    assert "t was tuned on 2 instances with the processing times" in printed(store.study("study"))
    with pytest.raises(InputError, match="allow_overlap"):
        dry_run(plan(), store)


def test_a_stored_study_is_warned_every_time_and_redoes_no_run(tmp_path):
    store = store_whole(tmp_path, plan())
    for _ in range(2):
        missing, notes = dry_run(plan(), store)
        assert missing == 0 and WARNING in notes
        assert "which flatters it" in printed(store.study("study"))
        assert WARNING in real_run(plan(), store)
    assert all(each.data_set for each in store.study("study").manifest.instances)


def test_the_excuse_outlives_a_partial_run_and_a_lost_manifest(tmp_path):
    store = store_whole(tmp_path / "a", plan())
    real_run(plan(only=["*-4"]), store)
    assert WARNING in real_run(plan(), store)
    for file in store.study("study").folder.glob("manifest*"):
        file.unlink()
    assert WARNING in real_run(plan(), store)
    assert WARNING in dry_run(plan(), store_whole(tmp_path / "b", plan(only=["*-4"])))[1]


@pytest.mark.parametrize("earlier", [{"seed": 2}, {"tuning": 1}])
def test_an_edit_that_adds_overlap_is_refused(tmp_path, earlier):
    store = store_whole(tmp_path, plan(**earlier))
    with pytest.raises(InputError, match="would flatter"):
        dry_run(plan(), store)


def tune_study(instances, store=Path("no-such-store")):
    return tuning_plan("sa", instances, None, {}, None, 1, {"runs": 20}, store)


def split(planned):
    return planned.variants[1].tuning.instances, planned.instances


def test_halves_keep_a_data_set_together_and_every_size_in_both():
    made = generate("setup_flowshop", jobs=[5, 6], setups=["1..9", "1..49"], count=3)
    first, second = split(tune_study(made))
    times = [{each.shop.times.tobytes() for each in half} for half in (first, second)]
    assert (len(first), len(second), len(times[0] | times[1])) == (6, 6, 6)
    assert not times[0] & times[1]
    assert {each.jobs for each in first} == {each.jobs for each in second} == {5, 6}


def test_halves_without_shared_times_alternate():
    made = generate("flowshop", jobs=[5, 6], count=3)
    assert split(tune_study(made)) == (made[0::2], made[1::2])


def test_one_data_set_cannot_be_halved():
    with pytest.raises(InputError, match="all 2 instances have the same processing times"):
        tune_study(generate("transport_flowshop", transporters=[1, 2]))


@pytest.mark.parametrize("count", [1, 3])
def test_stored_halves_keep_their_split(tmp_path, count):
    made = generate("setup_flowshop", setups=["1..9", "1..49"], count=count, **SIZE)
    tune = {"instances": made[0::2], "runs": 20}
    then = {"name": "tune-sa", "instances": made[1::2], "budget": {"ms_per_operation": 0.2}}
    then["variants"] = {"default": {"solver": "sa"}, "tuned": {"solver": "sa", "tune": tune}}
    store = store_whole(tmp_path, load_plan(then))
    for _ in range(2):
        planned = tune_study(made, tmp_path)
        assert split(planned) == (made[0::2], made[1::2])
        assert WARNING in real_run(planned, store)


def test_no_ready_study_or_example_tunes_on_its_test_times():
    files = [*CONF.glob("*.yaml"), *CONF.parent.glob("examples/*/*.yaml")]
    tuned = [file for file in files if "tune:" in file.read_text()]
    assert len(tuned) >= 4
    for file in tuned:
        planned = load_plan(file)
        assert not any(v.tuning.spec.allow_overlap for v in planned.variants if v.tuning)
        check_overlap(planned, [], pytest.fail)
