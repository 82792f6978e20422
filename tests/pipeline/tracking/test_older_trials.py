"""A tuning that 0.1.0 stored shows both scores too."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

from tests.conftest import ROOT

RELEASE = ROOT / "tests/releases/0.1.0"


def test_its_trials_have_measured_scores_and_its_saved_view_shows_them(tmp_path):
    runs = pd.read_csv(RELEASE / "tuned.csv").query("phase == 'tune'")
    table = runs.pivot(index=["instance", "seed"], columns="trial", values="makespan")
    expected = 100 * (np.exp(np.log(table.div(table[0], axis=0)).mean()) - 1)

    client = MlflowClient(f"parquet://{shutil.copytree(RELEASE / 'store', tmp_path / 'store')}")
    experiment = client.get_experiment_by_name(runs.study.iloc[0])
    trials = client.search_runs([experiment.experiment_id], "tags.kind = 'trial'")
    found = {int(run.data.tags["trial"]): run.data.metrics["measured_score"] for run in trials}
    assert len(found) > 1 and found == pytest.approx(expected.to_dict())
    view = json.loads(json.loads(experiment.tags["mlflow.sharedViewState.trials"])["state"])
    assert view["selectedColumns"][1:3] == ["metrics.`estimated_score`", "metrics.`measured_score`"]
