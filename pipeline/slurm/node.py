"""What `srun` runs on each other node of a job: a node of the study's private Ray.

It reads the head's address and the token from its input, and ends when that input does.
"""

import json
import os
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress

from pipeline.workers import ray_internals
from pipeline.workers.connect import reach
from pipeline.workers.machine import usable_cpus
from pipeline.workers.private import OBJECT_STORE_BYTES, make_folder, private_environment
from solvers.errors import InputError
from solvers.processes import adopt_orphans, end_children


def main(name: str, cpus: str) -> None:
    # Under `--hint=nomultithread` a step is told of threads that its job has not been granted.
    os.environ["SLURM_CPUS_ON_NODE"] = cpus
    if not (invitation := sys.stdin.readline()):
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_stop_when_input_ends, daemon=True).start()
    address, token = json.loads(invitation)
    folder = make_folder()
    try:
        with suppress(KeyboardInterrupt):
            environment = private_environment(folder, dict(os.environ), token)
            os.environ.clear()
            os.environ.update(environment)
            _serve(name, address, str(folder))
    except (InputError, OSError) as error:
        sys.exit(str(error))
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        end_children()
        shutil.rmtree(folder, ignore_errors=True)


def _serve(name: str, address: str, folder: str) -> None:
    host = reach(address)
    ray_internals.leave_out_services()
    ray_internals.repeat_slow_starts()
    node = ray_internals.join_as_node(
        address,
        node_ip_address=host,
        node_name=name,
        num_cpus=usable_cpus(),
        num_gpus=0,
        object_store_memory=OBJECT_STORE_BYTES,
        temp_dir=folder,
    )
    adopt_orphans(True)
    while True:
        ray_internals.require_running(node)
        time.sleep(1)


def _stop_when_input_ends() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
