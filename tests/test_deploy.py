"""The deployment files, by linter and schema. test_cluster.py runs their commands."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

import shoplab

ROOT = Path(__file__).parents[1]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
CLAIM, JOB = yaml.safe_load_all((ROOT / "deploy/rayjob.yaml").read_text())
CLUSTER = JOB["spec"]["rayClusterSpec"]
PODS = [group["template"] for group in [CLUSTER["headGroupSpec"], *CLUSTER["workerGroupSpecs"]]]


def check(*command):
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def beside_python(name):
    return Path(sys.executable).with_name(name)


def test_the_dockerfile_passes_hadolint():
    check(beside_python("hadolint"), "Dockerfile")


def test_the_image_is_pinned_and_not_root():
    assert re.match(r"FROM python:\d+\.\d+\.\d+-", DOCKERFILE)
    assert "--constraint /source/constraints.txt" in DOCKERFILE
    assert re.findall("^USER (.*)", DOCKERFILE, re.MULTILINE) == ["1000"]
    assert "RAY_AUTH_MODE=token" in DOCKERFILE


def test_the_build_context_has_all_that_the_wheel_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["only-include"], *wheel["force-include"]]
    needed += [project["project"]["readme"], "pyproject.toml", "constraints.txt", "LICENSE"]
    assert {f"!{name}" for name in needed} <= set((ROOT / ".dockerignore").read_text().split())


def test_compose_fits_its_schema():
    schema = "--builtin-schema", "vendor.compose-spec"
    check(beside_python("check-jsonschema"), *schema, "deploy/compose.yaml")


def test_compose_has_a_token_a_lasting_store_and_ports_on_loopback_only():
    head, worker, ui = (COMPOSE["services"][name] for name in ("head", "worker", "ui"))
    for node in head, worker:
        assert node["environment"]["RAY_AUTH_TOKEN"].startswith("${RAY_AUTH_TOKEN:?")
    assert "store" in COMPOSE["volumes"]
    assert "store:/store" in head["volumes"] and "store:/store" in ui["volumes"]
    ports = [port for each in COMPOSE["services"].values() for port in each.get("ports", [])]
    assert ports == ["127.0.0.1:5000:5000"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_claim_and_the_pods_fit_the_schemas_of_kubernetes():
    """The RayJob around the pods is KubeRay's own kind, whose schema no Python package has."""
    from kubernetes_validate.utils import ValidationError, latest_version, validate

    kind = {"apiVersion": "v1", "kind": "PodTemplate", "metadata": {"name": "pod"}}
    for resource in CLAIM, *(kind | {"template": pod} for pod in PODS):
        validate(resource, latest_version(), strict=True)
    with pytest.raises(ValidationError):
        validate(kind | {"template": {"spec": {"container": []}}}, latest_version(), strict=True)


def test_the_rayjob_has_a_token_a_lasting_store_and_our_versions():
    assert CLUSTER["authOptions"] == {"mode": "token"}
    assert CLUSTER["headGroupSpec"]["serviceType"] == "ClusterIP"
    assert CLUSTER["rayVersion"] == version("ray")
    images = {each["image"] for pod in PODS for each in pod["spec"]["containers"]}
    assert images == {f"shoplab:{shoplab.__version__}"}
    head = PODS[0]["spec"]
    claimed = {"name": "store", "persistentVolumeClaim": {"claimName": CLAIM["metadata"]["name"]}}
    assert claimed in head["volumes"]
    assert {"name": "store", "mountPath": "/store"} in head["containers"][0]["volumeMounts"]
    assert "--store /store" in JOB["spec"]["entrypoint"]


def test_no_ray_container_restarts_inside_its_pod():
    assert [pod["spec"].get("restartPolicy") for pod in PODS] == ["Never", "Never"]


def test_a_failed_run_builds_no_further_cluster():
    assert JOB["spec"]["backoffLimit"] and "--allow-failures" in JOB["spec"]["entrypoint"].split()


def test_the_slurm_script_passes_shellcheck(program):
    check(program("shellcheck"), "deploy/slurm.sh")
