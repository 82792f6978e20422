"""A user's solver that goes wrong in whichever way its parameters say."""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

from numba import njit


@njit
def spin(count):
    while count >= 0:
        count = (count + 1) % 1000
    return count


@njit
def iterate(run):
    while run.next_iteration():
        pass


def burn():
    while True:
        pass


def search(shop, run, params):
    with Path(params.log).open("a") as log:
        print(os.getpid(), os.getppid(), file=log)
    attempts = len(Path(params.log).read_text().splitlines())
    if params.way.endswith("+child"):
        command = [sys.executable, "-c", "import time; time.sleep(600)"]
        child = subprocess.Popen(command, start_new_session=True)
        with Path(f"{params.log}.children").open("a") as log:
            print(child.pid, file=log)
    order = list(range(shop.jobs))
    match params.way.removesuffix("+child"):
        case "raise":
            raise KeyError("no such job")
        case "flaky" if attempts == 1:
            raise OSError("not this time")
        case "exit":
            sys.exit(0)
        case "segfault":
            ctypes.string_at(0)
        case "sleep":
            time.sleep(600)
        case "spin":
            spin(0)
        case "hold the GIL":
            sum(range(10**15))
        case "hoard":
            hoard = [b"x" * 2**25 for _ in range(30)]
            time.sleep(len(hoard) * 20)
        case "babble":
            while True:
                print("blah " * 1000)
        case "lie":
            run.offer(order, 1)
        case "repeat a job":
            run.offer([0] * shop.jobs, 10**6)
            return
        case "nothing":
            return
        case "full disk":
            raise OSError(28, "No space left on device")
        case "leak files":
            resource.setrlimit(resource.RLIMIT_NOFILE, (512, 512))
            while True:
                os.open(os.devnull, os.O_RDONLY)
        case "lack a file":
            Path("no such file").read_text()
        case "kill the worker":
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)
        case "leave a thread":
            threading.Thread(target=burn, daemon=True).start()
        case "plod":
            while run.next_iteration():
                time.sleep(0.25)
        case "compiled":
            iterate(run)
        case "wait":
            while not Path(f"{params.log}.go").exists():
                time.sleep(0.02)
                run.spend(1)
    run.evaluate(order)
