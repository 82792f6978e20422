import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pipeline import offline

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SHOPLAB_DATA") or ROOT.parent / "shared" / "benchmarks")

os.environ.update(offline.MLFLOW | offline.RAY)
# A set that is not on disk must fail here, and never be fetched from its real address.
os.environ["SHOPLAB_DATA"] = str(DATA)
os.environ.pop("SHOPLAB_STORE", None)
# Tests that are run inside a Slurm job must not spread over its nodes, or stop at its limit.
for name in [name for name in os.environ if name.startswith("SLURM")]:
    del os.environ[name]
# A shell starts background jobs with Ctrl-C ignored, which the tested commands would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    if not (DATA / "taillard" / "bounds.csv").is_file():
        pytest.skip("needs the public benchmark files in $SHOPLAB_DATA")
    return DATA


@pytest.fixture(scope="session")
def program():
    """Finds a program on the PATH, or skips the test."""
    return lambda name: shutil.which(name) or pytest.skip(f"needs the program {name}")


@pytest.fixture(scope="session")
def lacking(program, tmp_path_factory):
    """Gives an environment in which these kinds of lock fail with error 524 below a folder."""
    library = tmp_path_factory.mktemp("preload") / "no_locks.so"
    build = [program("gcc"), "-shared", "-fPIC", "-o", library, ROOT / "tests/no_locks.c", "-ldl"]
    subprocess.run(build, check=True)

    def environment(kinds, folder):
        settings = {"LD_PRELOAD": library, "NO_LOCKS": kinds, "NO_LOCKS_IN": folder.resolve()}
        return os.environ | {name: str(value) for name, value in settings.items()}

    return environment


@pytest.fixture(scope="session")
def allowed(program):
    """Skips the test unless it may make machines of its own, in namespaces."""
    program("nsenter"), program("ip")
    kinds = "--net", "--uts", "--mount", "--pid", "--fork", "--mount-proc"
    if subprocess.run([program("unshare"), *kinds, "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make namespaces")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs all that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("SHOPLAB_ALLOW_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"skipped where no skip is allowed: {report.longrepr}"
    return report
