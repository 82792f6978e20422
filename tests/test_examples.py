"""Each folder of examples/ is run as its reader would run it."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import shoplab as api
from tests.command import shoplab

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def environment(tmp_path):
    """With examples/package where pip would put it. Building it would need a network."""
    site, package = tmp_path / "site-packages", EXAMPLES / "package"
    (record := site / "random_dispatch-1.0.dist-info").mkdir(parents=True)
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    ((group, points),) = project["entry-points"].items()
    lines = [f"[{group}]", *(f"{name} = {value}" for name, value in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    (record / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    (site / "random_dispatch.py").write_text((package / "random_dispatch.py").read_text())
    paths = filter(None, [str(site), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(file.parent.name for file in EXAMPLES.glob("*/study.yaml")))
def test_example(name, tmp_path, environment, program):
    folder = shutil.copytree(EXAMPLES / name, tmp_path / name)
    for source in folder.glob("*.c"):
        subprocess.run([program("cc"), "-O2", "-o", source.with_suffix(""), source], check=True)
    words = "run", folder / "study.yaml", "--workers", 1
    printed = shoplab(*words, cwd=tmp_path, env=environment).stdout
    runs = api.load_runs(f"own-{name}", store=tmp_path / "shoplab-store")
    assert set(runs.status) == {"ok"}
    means = runs[runs.phase == "compare"].groupby("variant").value.mean()
    assert all(variant in printed for variant in means.index)
    assert next(tmp_path.glob("shoplab-store/**/index.html")).stat().st_size > 10_000
    if name == "package":
        assert means["patient"] < means["brief"]
    elif name == "energy":
        assert set(runs.objective) == {"energy"} and means["auto"] < means["neh"]
        assert means["designed"] < means["ig-classic"] == means["designed-default"]
        assert "# This is " in printed and "What each change gained" in printed
    else:  # a random sequence is some 20% worse than NEH's
        assert means.max() < 1.1 * means["neh"]
    if name in ("python", "program", "energy"):
        tried = runs[runs.phase == "tune"].params
        assert tried.nunique() > 1
