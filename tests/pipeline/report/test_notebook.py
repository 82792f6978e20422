"""What a notebook shows of a Status."""

import copy
import dataclasses
import pickle
import shutil

import pytest

import shoplab
from tests.conftest import ROOT
from tests.markup import Markup
from tests.pipeline.report.made_up import FAILED, make_study, tuning

HOSTILE = "<img src=x onerror=alert(1)> $a_1$ &amp;"


def shown(folder, results, **details):
    _, store = make_study(folder, results, **details)
    return Markup(shoplab.status("study", store=store.path)[0]._repr_html_())


def test_the_variants_are_ranked_with_their_counts(tmp_path):
    page = shown(
        tmp_path,
        {
            "broken": [[FAILED, FAILED], [FAILED, FAILED]],
            "worse": [[1100, 1200], [1300, FAILED]],
            "better": [[1010, 1030], [1000, 1000]],
        },
    )
    assert page.rows == [
        ["variant", "ARPD", "mean makespan", "CPU s a run", "ok", "failed"],
        ["better", "1.000", "1,010.0", "1.000", "4", "0"],
        ["worse", "22.500", "1,225.0", "1.000", "3", "1"],
        ["broken", "", "", "", "0", "4"],
    ]
    assert "study: finished. 12 runs, 7 ok, 5 failed." in page.text
    assert "KeyError: 'rho'" in page.text and "Left out of the comparison: broken" in page.text
    assert "not checked" not in page.text


def test_values_on_trust_are_marked(tmp_path):
    claim = {"makespan": 1001, "checked": False}
    page = shown(tmp_path, {"ours": [1010, 1010], "theirs": [claim, 1001]})
    assert [row[0] for row in page.rows[1:]] == ["theirs (on trust)", "ours"]
    assert "The values of theirs were not checked" in page.text


def test_small_real_values_keep_their_digits(tmp_path):
    cells = [{"makespan": 9, "value": value} for value in (1e-8, 2e-8)]
    assert shown(tmp_path, {"a": cells, "b": [1000, 1000]}).rows[1][2] == "1.5e-08"


def test_tuned_settings_and_names_stay_text(tmp_path):
    tuned = tuning("default") | {"params": {"ants": 5, "case": HOSTILE}}
    page = shown(tmp_path, {"default": [1100], HOSTILE: [1000]}, variants={HOSTILE: tuned})
    assert page.rows[1][:2] == [HOSTILE, "0.000"]
    assert page.rows[-1] == [HOSTILE, f"ants = 5, case = {HOSTILE}"]
    assert not page.images


def test_a_large_grid_is_cut_short(tmp_path):
    page = shown(tmp_path, {f"v{number}": [1000 + number] for number in range(300)})
    assert f"And {301 - len(page.rows)} more." in page.text and len(page.rows) < 100


@pytest.mark.parametrize("change", ["run again", "removed"])
def test_later_figures_never_stand_beside_earlier_counts(tmp_path, change):
    _, store = make_study(tmp_path, {"a": [1010]})
    (status,) = shoplab.status("study", store=store.path)
    shutil.rmtree(store.path)
    if change == "run again":
        make_study(tmp_path, {"a": [1020, 1030]}, updated_at=2e9)
    page = Markup(status._repr_html_())
    assert not page.rows and "1 run, 1 ok" in page.text and "has changed since" in page.text


def test_a_status_is_still_its_six_fields(tmp_path):
    _, store = make_study(tmp_path, {"a": [1010]})
    (status,) = found = shoplab.status(store=store.path)
    fields = {"name": "study", "state": "finished", "planned": 1, "ok": 1, "failed": 0, "tuned": {}}
    assert vars(status) == dataclasses.asdict(status) == fields
    assert found == [shoplab.Status(**fields)] and repr(found) == repr([shoplab.Status(**fields)])
    for other in pickle.loads(pickle.dumps(status)), copy.deepcopy(status):
        assert other == status and "1 run, 1 ok" in other._repr_html_()


def test_the_studies_of_the_first_release_show(tmp_path):
    found = shoplab.status(
        store=shutil.copytree(ROOT / "tests/releases/0.1.0/store", tmp_path / "s")
    )
    assert Markup(found._repr_html_()).rows[1:] == [
        [each.name, "finished", str(each.planned), str(each.ok), str(each.failed)] for each in found
    ]
    assert len(found) == 2 and all("ARPD" in each._repr_html_() for each in found)
