"""Nothing contacts an outside address.

A study and the UI run in a network namespace that has only loopback, so nothing can get out, while
strace records each address that any of their processes tries to reach or listens on.
"""

import ipaddress
import os
import re
import subprocess
import sys

import pytest

from pipeline import offline
from tests.command import SHOPLAB

STUDY = """\
name: s
instances: ta001..ta002
budget: {iterations: 2}
variants:
  tuned: {solver: aca, tune: {instances: ta003..ta004, runs: 20}}
"""
VISIT = """\
import json, re, signal, subprocess, sys, urllib.request

subprocess.run([sys.argv[1], "run", "study.yaml"], check=True)
ui = subprocess.Popen([sys.argv[1], "ui"], stdout=subprocess.PIPE, text=True)
try:
    link = re.search(r"(http://[^/]+)/#/experiments/(\\w+)", ui.stdout.readline())
    root, experiment = link.groups()
    assert b"<html" in urllib.request.urlopen(root).read()
    query = json.dumps({"experiment_ids": [experiment]}).encode()
    address = root + "/ajax-api/2.0/mlflow/runs/search"
    request = urllib.request.Request(address, query, {"Content-Type": "application/json"})
    assert json.load(urllib.request.urlopen(request))["runs"]
finally:
    ui.send_signal(signal.SIGINT)
    ui.wait(60)
"""
_ADDRESS = re.compile(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"')


@pytest.fixture
def watched(program, tmp_path):
    """Runs a command in the namespace. Returns the calls that name an address, and the bad ones."""
    isolate = [
        program("unshare"),
        "--net",
        "sh",
        "-c",
        f'{program("ip")} link set lo up && "$@"',
        "sh",
    ]
    if subprocess.run([*isolate, "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a network namespace")
    trace = tmp_path / "trace"
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    strace = [program("strace"), "-f", "--seccomp-bpf", "-qq", "-s0", "-e", calls, "-o", trace]
    # The switches must come from shoplab itself. MLflow also keeps quiet when it detects a test.
    hints = {*offline.MLFLOW, *offline.RAY, "CI", "PYTEST_CURRENT_TEST", "GITHUB_ACTIONS"}
    bare = {key: value for key, value in os.environ.items() if key not in hints}

    def run(*command):
        done = subprocess.run(
            [*isolate, *strace, *command],
            cwd=tmp_path,
            env=bare,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        named = [line for line in trace.read_text().splitlines() if _ADDRESS.search(line)]
        return named, [line for line in named if _leaves(line)]

    return run


def _leaves(call):
    address = ipaddress.ip_address(_ADDRESS.search(call)[1])
    address = getattr(address, "ipv4_mapped", None) or address
    if " bind(" in call and "port=htons(0)" in call and address.is_unspecified:
        return False  # asks the system for a free port
    return not address.is_loopback or "port=htons(53)" in call


def test_the_watch_sees_an_attempt(watched):
    # An address reserved for documentation, from a namespace with no route.
    attempt = "import socket; socket.socket().connect_ex(('192.0.2.1', 80))"
    assert len(watched(sys.executable, "-c", attempt)[1]) == 1


@pytest.mark.slow
def test_a_study_and_the_ui_stay_on_loopback(watched, tmp_path):
    (tmp_path / "study.yaml").write_text(STUDY)
    calls, outside = watched(sys.executable, "-c", VISIT, SHOPLAB)
    assert len(calls) > 10
    assert outside == []
