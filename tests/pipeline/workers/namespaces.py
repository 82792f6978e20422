"""Machines for a test cluster: each has its own network, host name and processes.

They share a bridge on the first machine, and none has a route to anywhere else.
"""

import os
import secrets
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from solvers.cache import cache_folder
from tests.pipeline.workers.bench import is_gone, until

HEAD = "10.77.0.1"
ADDRESS = f"{HEAD}:6379"
_UNSHARE = [
    "unshare",
    "--net",
    "--uts",
    "--mount",
    "--pid",
    "--fork",
    "--kill-child",
    "--mount-proc",
]


class Machine:
    def __init__(self, name, ip, environment, log):
        self.name, self.ip, self.environment, self.log = name, ip, environment, log
        self.started = []
        # It ends when its input closes, so the machine vanishes even if the tests are killed.
        self.holder = subprocess.Popen([*_UNSHARE, "cat"], stdin=subprocess.PIPE)
        children = psutil.Process(self.holder.pid).children
        self.pid = until(lambda: [each.pid for each in children() if each.name() == "cat"])[0]
        self.shell(f"hostname {name}; ip link set lo up")

    def start(self, *command, cwd="/", env=(), **options):
        enter = ["nsenter", "--target", self.pid, "--net", "--uts", "--mount", "--pid"]
        words = [str(word) for word in [*enter, "env", "--chdir", cwd, *command]]
        with self.log.open("a") as log:
            options = {"stdout": log, "stderr": log, "text": True} | options
            options["start_new_session"] = True
            self.started.append(
                subprocess.Popen(words, env=self.environment | dict(env), **options)
            )
        return self.started[-1]

    def run(self, *command, **options):
        """The exit status and all the output."""
        process = self.start(*command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
        output = process.communicate(timeout=600)[0]
        return process.returncode, output

    def shell(self, script):
        status, output = self.run("sh", "-ec", script)
        assert status == 0, output

    def processes(self):
        space = Path(f"/proc/{self.pid}/ns/pid").readlink()
        for process in psutil.process_iter():
            try:
                if Path(f"/proc/{process.pid}/ns/pid").readlink() == space:
                    yield process
            except OSError:
                pass

    def is_running(self, text):
        for process in self.processes():
            with suppress(psutil.Error):
                if text in " ".join(process.cmdline()):
                    return True
        return False

    def switch_off(self):
        self.holder.stdin.close()
        for process in self.holder, *self.started:
            process.wait(60)
        until(lambda: is_gone(self.pid))


class Network:
    """`folder` is short. Only the first machine sees what is in its `private`."""

    def __init__(self, folder):
        self.folder, self.machines = folder, []
        self.private, self.shared = folder / "private", folder / "shared"
        for each in self.private, self.shared, folder / "local", cache_folder() / "kernels":
            each.mkdir(exist_ok=True)
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "SHOPLAB_CACHE": str(folder / "local"),
            "RAY_TMPDIR": str(folder / "local"),
            "TMPDIR": str(folder / "local"),
        }
        self.first = self._machine("head")
        self.first.shell(
            f"ip link add br0 type bridge; ip address add {HEAD}/24 dev br0; ip link set br0 up"
        )

    def _machine(self, name):
        ip = f"10.77.0.{len(self.machines) + 1}"
        machine = Machine(name, ip, self.environment, self.shared / f"{name}.log")
        self.machines.append(machine)
        local = self.folder / "local"  # only compiled kernels are shared, to save minutes
        machine.shell(f"mount -t tmpfs none {local}")
        assert machine.run("ln", "-s", cache_folder() / "kernels", local)[0] == 0
        return machine

    def add(self, name):
        machine = self._machine(name)
        ends = [name, "netns", self.first.pid], ["eth0", "netns", machine.pid]
        link = ["ip", "link", "add", *ends[0], "type", "veth", "peer", "name", *ends[1]]
        subprocess.run([str(word) for word in link], check=True)
        self.first.shell(f"ip link set {name} master br0 up")
        machine.shell(
            f"ip address add {machine.ip}/24 dev eth0; ip link set eth0 up; "
            f"mount -t tmpfs none {self.private}"
        )
        return machine

    def cut_off(self, machine):
        """Its packets vanish, and nobody is told."""
        self.first.shell(f"ip link set {machine.name} nomaster")

    def reconnect(self, machine):
        self.first.shell(f"ip link set {machine.name} master br0")

    def close(self):
        for machine in self.machines:
            machine.switch_off()
