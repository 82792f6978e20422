"""The peer of benchmarks.throughput: the same trivial runs as Ray Tune trials, logged to MLflow.

It reuses actors, which is Ray Tune's fastest way, and prints trials a second after a warm-up.
Needs `pip install "ray[tune]"`.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

from pipeline import offline
from pipeline.workers.private import private_environment

TRIALS, WARM_UP = 120, 20


def trial(config: dict) -> dict:
    import shoplab

    return {"makespan": shoplab.solve("ta001", "neh", seed=config["seed"]).makespan}


def measure(folder: Path, scratch: Path) -> float:
    from solvers.cache import cache_folder

    os.environ["SHOPLAB_CACHE"] = str(cache_folder())
    os.environ.update(private_environment(scratch, os.environ) | offline.MLFLOW)
    import ray
    from ray import tune
    from ray.air.integrations.mlflow import MLflowLoggerCallback

    finished: list[float] = []

    class Clock(tune.Callback):
        def on_trial_complete(self, *arguments: object, **details: object) -> None:
            finished.append(time.monotonic())

    folder.mkdir()
    os.chdir(folder)
    ray.init("local", num_cpus=2, include_dashboard=False, _temp_dir=str(scratch))
    try:
        logger = MLflowLoggerCallback(f"sqlite:///{folder}/mlflow.db", experiment_name="bench")
        tune.Tuner(
            trial,
            param_space={"seed": tune.grid_search(list(range(TRIALS)))},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(
                storage_path=str(folder), callbacks=[logger, Clock()], verbose=0
            ),
        ).fit()
    finally:
        ray.shutdown()
    assert len(finished) == TRIALS
    return (TRIALS - WARM_UP) / (finished[-1] - finished[WARM_UP - 1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        print(measure(Path(sys.argv[1]).absolute(), Path(scratch)))
