"""Which CPU model a run must have, when results from several are stored."""

import pytest

from pipeline.store.rows import Outcome
from pipeline.store.store import Store
from pipeline.study.agenda import Agenda
from pipeline.study.dispatch import Dispatcher
from pipeline.study.loading import load_plan


@pytest.fixture
def dispatch(tmp_path):
    """Runs a study's variants on `model`, and gives the model that each task asked for."""
    store = Store(tmp_path / "store", create=True)

    def run(name, variants, model, budget="1s", at_hand="AB", many_nodes=True):
        study = {"name": name, "instances": "ta001", "seeds": 1, "budget": budget}
        agenda = Agenda(load_plan(study | {"variants": {each: each for each in variants}}))
        with store.writer(name, print) as writer:
            agenda.resume(writer.stored())
            dispatcher = Dispatcher(agenda, writer, set(at_hand), False, many_nodes)
            dispatcher.want(agenda.take(1))
            for task in dispatcher.unsent:
                outcome = Outcome("ok", 1, 2, "", task.cpu_model or model, "{}", value=1300)
                dispatcher.receive(task.id, outcome)
        return [task.cpu_model for task in dispatcher.unsent]

    return run


def test_only_timed_runs_on_a_cluster_are_held_to_a_model(dispatch):
    assert dispatch("timed", ["aca", "sa"], "A") == ["", ""]
    assert dispatch("counted", ["aca"], "A", budget={"iterations": 5}) == [None]
    assert dispatch("laptop", ["tabu"], "A", many_nodes=False) == [None]


def test_a_variant_that_is_added_follows_the_stored_ones(dispatch):
    dispatch("study", ["aca"], "B")
    assert dispatch("study", ["aca", "sa"], "A") == ["B"]


def test_a_result_of_another_study_decides_for_its_rivals(dispatch):
    dispatch("other", ["aca"], "B")
    assert dispatch("study", ["sa", "aca", "tabu"], "A") == ["B", "B"]


@pytest.mark.parametrize(("at_hand", "asked"), [("AB", ["A"]), ("B", [])])
def test_a_result_from_another_model_is_made_again_if_that_helps(dispatch, at_hand, asked):
    dispatch("other", ["aca"], "B")
    dispatch("study", ["sa"], "A")
    assert dispatch("study", ["sa", "aca"], "A", at_hand=at_hand) == asked
