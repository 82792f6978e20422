"""A real Slurm with the nodes n1 and n2, in namespaces that have no route out."""

import os
import pwd
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import yaml

import shoplab
from pipeline.workers.launch import ROOT
from solvers.cache import cache_folder
from tests.command import wait_until

#: A run reports its seed. While the file `gate` exists, it waits if its seed is above $3 for each
#: time that its job has started. It leaves its worker's process id in a file named for its node.
PROGRAM = """
echo $PPID >>"$1/ran-on-$SLURMD_NODENAME"
while [ -e "$1/gate" ] && [ "$2" -gt $(($3 * (${SLURM_RESTART_COUNT:-0} + 1))) ]; do
  sleep 0.2
done
echo "value $2"
"""


class Slurm:
    def __init__(self, folder):
        self.folder, self.jobs = folder, []
        folder.chmod(0o755)
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "SLURM_CONF": "/run/slurm/slurm.conf",
            "SHOPLAB_CACHE": str(cache_folder()),
        }
        # It ends when its input closes, so the cluster vanishes even if the tests are killed.
        command = [Path(__file__).with_name("up.sh"), "sh", "-c", "echo up; exec cat"]
        self.holder = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.holder.stdout.readline() == b"up\n"
        (self.first,) = psutil.Process(self.holder.pid).children()

    def close(self):
        self.holder.communicate(timeout=60)

    def run(self, *command, user="root", cwd="/", env=(), check=True):
        account = pwd.getpwnam(user)
        enter = ["nsenter", "--target", self.first.pid, "--net", "--uts", "--mount", "--pid"]
        enter += ["--setuid", account.pw_uid, "--setgid", account.pw_gid, "env", "--chdir", cwd]
        done = subprocess.run(
            [str(word) for word in [*enter, *command]],
            env=self.environment | dict(env),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        assert done.returncode == 0 or not check, done.stdout
        return done.stdout.strip()

    def open_to_all(self, *paths):
        """Other users get past private folders on the way to these, inside the cluster alone."""
        paths = {Path(path).resolve() for path in paths}
        way = {each for path in paths for each in (path, *path.parents)}
        for closed in sorted(each for each in way if not each.stat().st_mode & 0o001):
            script = (
                'old=$(mktemp -d -p /run); mount --rbind "$0" "$old"; '
                'mount -t tmpfs -o mode=755 none "$0"; '
                'find "$old" -mindepth 1 -maxdepth 1 -printf "%f\\n" | while read -r name; do '
                'if [ -d "$old/$name" ]; then mkdir "$0/$name"; else touch "$0/$name"; fi; '
                'mount --rbind "$old/$name" "$0/$name" || true; done'
            )
            self.run("sh", "-ec", script, closed)

    def processes(self, *words):
        """Those whose command line has one of these words."""
        found = []
        for process in self.first.children(recursive=True):
            with suppress(psutil.Error):
                line = " ".join(process.cmdline())
                found += [process] * any(word in line for word in words)
        return found

    def job(self, name, seeds=8, free=4, user="root", **keys):
        self.jobs.append(job := Job(self, name, user))
        (job.folder / "run.sh").write_text(PROGRAM)
        words = ["sh", "run.sh", str(job.folder), "{seed}", str(free), "{instance}"]
        program = {"command": words, "output": {"value": r"value (\d+)"}}
        study = {"problem": "opaque", "instances": "input", "variants": {"program": program}}
        study |= {"name": name, "seeds": seeds, "limits": {"stall_seconds": 3600}}
        (job.folder / "study.yaml").write_text(yaml.safe_dump(study | keys))
        (job.folder / "input").write_text("anything")
        return job


class Job:
    """A study in a folder of its own, whose gate is shut."""

    def __init__(self, slurm, name, user):
        self.slurm, self.name, self.user, self.id = slurm, name, user, None
        self.folder = slurm.folder / name
        self.folder.mkdir()
        os.chown(self.folder, pwd.getpwnam(user).pw_uid, -1)
        (self.folder / "gate").touch()

    def submit(self, options, wrap="shoplab run study.yaml", env=()):
        words = ["--parsable", "--output=log", "--open-mode=append", *shlex.split(options)]
        words += ["--wrap", wrap] if wrap else []
        own = {"HOME": str(self.folder), "SHOPLAB_CACHE": ""} if self.user != "root" else {}
        self.id = self.slurm.run(
            "sbatch", *words, user=self.user, cwd=self.folder, env=own | dict(env)
        )
        return self

    def open_gate(self):
        (self.folder / "gate").unlink()

    def field(self, name):
        words = "--noheader", "--states=all", f"--jobs={self.id}", f"--Format={name}"
        return self.slurm.run("squeue", *words)

    def wait(self):
        """Its last state."""
        over = "COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL", "PREEMPTED"
        return wait_until(lambda: (s := self.field("State")) in over and s, "the job ends", 600)

    def until(self, condition):
        def holds():
            assert self.field("State") in ("PENDING", "RUNNING", "COMPLETING"), self.said
            return condition()

        return wait_until(holds, "the job has come so far")

    @property
    def said(self):
        log = self.folder / "log"
        return " ".join(log.read_text().split()) if log.exists() else ""

    def workers(self, node):
        """How many have begun a run there."""
        file = self.folder / f"ran-on-{node}"
        return len(set(file.read_text().split())) if file.exists() else 0

    def runs(self):
        return shoplab.load_runs(self.name, store=self.folder / "shoplab-store")

    def stored(self):
        """The seeds of the stored runs, which must all have succeeded."""
        with suppress(shoplab.InputError):
            runs = self.runs()
            assert (runs.status == "ok").all() and (runs.value == runs.seed).all(), runs.error
            return sorted(runs.seed)
        return []


def installation():
    """The folders that another user needs, to run this shoplab."""
    return ROOT, sys.prefix, sys.base_prefix, Path(sys.executable).resolve().parent
