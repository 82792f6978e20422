"""Runs the installed `shoplab` command, as a user does."""

import subprocess
import sys
import time
from pathlib import Path

SHOPLAB = str(Path(sys.executable).with_name("shoplab"))


def shoplab(*arguments, cwd=None, status=0, **options):
    done = subprocess.run(
        [SHOPLAB, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert status == 1 or "Traceback" not in done.stderr, done.stderr
    return done


def wait_until(condition, what, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)
    return value
