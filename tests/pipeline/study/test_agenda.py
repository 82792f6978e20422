"""The driver's bookkeeping, with results made in this process and in any order."""

import json
import random
from collections import Counter

import pytest

from pipeline.store.rows import Outcome
from pipeline.study.agenda import Agenda
from pipeline.study.loading import load_plan
from pipeline.study.tallies import HOPELESS_RUNS

STUDY = {
    "name": "s",
    "instances": "ta001..ta004",
    "seeds": 5,
    "budget": {"iterations": 3},
    "variants": {
        "plain": "aca",
        "twin": "aca",
        "other": {"solver": "aca", "params": {"ants": 2}},
        "tuned": {"solver": "aca", "tune": {"instances": "ta005..ta009", "runs": 150}},
    },
}


def makespan_of(planned):
    return 1000 + 3 * json.loads(planned.params)["ants"] + int(planned.key[:4], 16) % 20


def play(study, stored, seed, stop_after=None, result=makespan_of):
    """Finish runs in a random order. Returns the agenda, the ids it left over, and what it ran."""
    agenda, order = Agenda(load_plan(study), {}), random.Random(seed)
    left_over = dict(stored)
    agenda.resume(left_over)
    under_way, ran = [], []
    while len(ran) != stop_after:
        under_way += agenda.urgent() + agenda.take(order.randint(1, 4) - len(under_way))
        if not under_way:
            break
        pending = under_way.pop(order.randrange(len(under_way)))
        makespan = stored[pending.planned.run_id] = result(pending.planned)
        agenda.record(
            pending,
            Outcome("ok" if makespan else "failed", 0, 0, "", "", "", value=makespan),
            made=True,
        )
        ran.append(pending.planned)
    return agenda, left_over, ran


@pytest.fixture(scope="module")
def undisturbed():
    stored = {}
    agenda, _, ran = play(STUDY, stored, 0)
    assert agenda.left == 0
    return stored, ran


def test_each_run_is_handed_out_once(undisturbed):
    stored, ran = undisturbed
    assert len(stored) == len(ran)
    compared = Counter(planned.variant for planned in ran if planned.phase == "compare")
    assert compared == dict.fromkeys(STUDY["variants"], 20)
    assert 0 < sum(planned.phase == "tune" for planned in ran) <= 150


def test_the_comparison_is_shuffled_and_twins_come_together():
    agenda = Agenda(load_plan(STUDY), {})
    agenda.resume({})
    uses = [pending.planned for pending in agenda.take(1000)]
    assert {planned.variant for planned in uses[:15]} == {"plain", "twin", "other"}
    assert len({planned.instance for planned in uses[:15]}) > 1
    for at, planned in enumerate(uses):
        if planned.variant == "plain":
            assert (uses[at + 1].variant, uses[at + 1].key) == ("twin", planned.key)
            assert uses[at + 1].run_id != planned.run_id


@pytest.mark.parametrize("seed", range(1, 4))
def test_interruptions_change_nothing(undisturbed, seed):
    stored, ran = {}, []
    for turn in range(10):
        agenda, left_over, more = play(STUDY, stored, 100 * seed + turn, stop_after=37)
        assert not left_over
        ran += more
    assert agenda.left == 0
    assert (stored, len(ran)) == (undisturbed[0], len(undisturbed[1]))


def test_an_edit_leaves_over_exactly_its_own_runs(undisturbed):
    stored, before = undisturbed
    edited = STUDY | {"variants": STUDY["variants"] | {"other": {"solver": "aca", "params": {}}}}
    _, left_over, ran = play(edited, dict(stored), 1)
    assert set(left_over) == {planned.run_id for planned in before if planned.variant == "other"}
    assert Counter(planned.variant for planned in ran) == {"other": 20}


def test_a_variant_that_always_fails_is_given_up():
    def result(planned):
        return None if planned.variant in ("other", "tuned") else makespan_of(planned)

    agenda, _, ran = play(STUDY, {}, 1, result=result)
    compared = Counter(planned.variant for planned in ran if planned.phase == "compare")
    assert agenda.left == 0
    assert HOPELESS_RUNS <= compared["other"] < 20
    assert (compared["plain"], compared["tuned"]) == (20, 0)


def test_untuned_variants_get_early_runs_on_the_same_instances():
    agenda = Agenda(load_plan(STUDY), {})
    agenda.resume({})
    early = [pending.planned for pending in agenda.early()]
    assert Counter(each.variant for each in early) == {"plain": 2, "twin": 2, "other": 2}
    assert len({each.instance for each in early}) == 2


def test_each_instance_gets_seeds_of_its_own_which_an_edit_keeps():
    study = STUDY | {"variants": {"a": "aca", "b": STUDY["variants"]["other"]}}
    stored, own = {}, {"count": 3, "per_instance": True}
    ran = play(study | {"seeds": own}, stored, 0)[2]
    assert Counter(Counter(each.seed for each in ran).values()) == {2: 12}
    assert len({(each.instance, each.seed) for each in ran}) == 12
    assert all(0 < each.seed < 2**31 for each in ran)
    more = {"instances": ["ta009", "ta002..ta004", "ta001"], "seeds": own | {"count": 4}}
    _, left_over, added = play(study | more, stored, 0)
    assert (left_over, len(added)) == ({}, 2 * (5 * 4 - 12))
    assert {each.seed for each in play(study | {"seeds": {"count": 2}}, {}, 0)[2]} == {1, 2}
