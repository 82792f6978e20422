"""Studies in jobs of a real Slurm. Each node has as many CPUs as this machine, at least two."""

import os
import re
import shlex
import subprocess
import tempfile
from pathlib import Path

import pytest

import shoplab
from pipeline.workers.launch import ROOT
from tests.command import wait_until
from tests.releases.test_upgrade import COMMITS
from tests.slurm.cluster import Slurm, installation

pytestmark = pytest.mark.cluster

CPUS = len(os.sched_getaffinity(0))
ALL = list(range(1, 9))
OURS = "raylet", "gcs_server", "ray::", "pipeline.", "srun"


@pytest.fixture(scope="module")
def cluster(allowed, program):
    for name in "slurmctld", "slurmd", "munged", "sbatch":
        program(name)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        made = Slurm(Path(folder))
        try:
            made.open_to_all(*installation())
            yield made
        finally:
            made.close()


@pytest.fixture
def slurm(cluster):
    """Idle. A test must leave no process behind."""
    cluster.jobs.clear()
    yield cluster
    for job in cluster.jobs:
        print(f"--- {job.name}\n{job.said}")
    cluster.run("scancel", "--name=wrap", "--quiet")
    wait_until(lambda: not cluster.run("squeue", "--noheader"), "the queue is empty")
    wait_until(lambda: not cluster.processes(*OURS), "Ray is gone", 90)


def ray_folders(slurm):
    return {Path(each.environ()["SHOPLAB_NODE_FOLDER"]) for each in slurm.processes("/raylet ")}


def test_one_command_uses_the_granted_cpus_of_every_node(slurm):
    job = slurm.job("spread", seeds=CPUS + 8)
    (long := job.folder / ("long-" * 12)).mkdir()
    job.submit(f"--nodes 2 --ntasks {CPUS + 1} --mem 0", env={"TMPDIR": str(long)})
    job.until(lambda: job.workers("n1") + job.workers("n2") == CPUS + 1)
    offered = [
        re.search(r"CPU,(\d+)", " ".join(p.cmdline()))[1] for p in slurm.processes("/raylet ")
    ]
    assert sorted(map(int, offered)) == [1, CPUS]
    folders = ray_folders(slurm)
    job.open_gate()
    assert job.wait() == "COMPLETED"
    assert job.stored() == list(range(1, CPUS + 9))
    assert set(job.runs().host) == {"n1", "n2"}
    assert "only if it was submitted with `sbatch --no-kill`" in job.said
    assert "had joined" not in job.said and "has left" not in job.said
    assert len(folders) == 2 and not any(folder.exists() for folder in folders)


def test_two_users_share_the_nodes_and_neither_can_read_the_others_token(slurm):
    jobs = [slurm.job(user, user=user).submit("--nodes 2") for user in ("nobody", "daemon")]
    for job in jobs:
        job.until(lambda job=job: job.workers("n1") and job.workers("n2"))
    files = [folder / "home/.ray/auth_token" for folder in ray_folders(slurm)]
    tokens = {file.read_text() for file in files}
    assert (len(files), len(tokens)) == (4, 2)
    for file in files:
        other = "daemon" if file.owner() == "nobody" else "nobody"
        assert "Permission denied" in slurm.run("cat", file, user=other, check=False)
    public = slurm.run("sh", "-c", "ps axeww; scontrol show job; scontrol show step")
    assert "raylet" in public and not any(token in public for token in tokens)

    address = re.search(r"--gcs-address=(\S+)", " ".join(slurm.processes("/raylet ")[0].cmdline()))
    assert address[1].startswith("10.77.0.1:")
    stranger = slurm.job("stranger")
    command = "shoplab", "run", "study.yaml", "--address", address[1]
    refusal = slurm.run(*command, cwd=stranger.folder, env={"RAY_AUTH_TOKEN": "x"}, check=False)
    assert "needs its token" in refusal

    for job in jobs:
        job.open_gate()
    assert [job.wait() for job in jobs] == ["COMPLETED"] * 2
    for job in jobs:
        assert job.stored() == ALL
        assert (job.workers("n1"), job.workers("n2")) == (1, 1)


def test_the_line_that_a_dry_run_advises_runs_a_compiled_study(slurm):
    keys = {"problem": None, "instances": "ta001", "variants": {"neh": "neh"}, "budget": "1s"}
    job = slurm.job("advised", **keys)
    words = "shoplab", "run", "study.yaml", "--dry-run", "--workers", CPUS + 1, "--seeds", CPUS + 3
    sbatch, *options = shlex.split(slurm.run(*words, cwd=job.folder).splitlines()[-1])
    assert sbatch == "sbatch"
    options[options.index("2G")] = f"{4000 // CPUS}M"  # these nodes are small
    assert job.submit(shlex.join(options), wrap=None).wait() == "COMPLETED"
    assert job.runs().makespan.tolist() == [1286] * (CPUS + 3)
    assert "on the 2 nodes" in job.said


@pytest.mark.parametrize(
    ("instead", "said"),
    [
        ("print('no licence', flush=True); os._exit(3)", "n2 never joined: its srun .*no licence"),
        ("time.sleep(3600)", "The study ended before n2 had joined"),
    ],
    ids=["fails", "hangs"],
)
def test_a_node_that_never_joins_is_named(slurm, instead, said, request):
    job = slurm.job(request.node.callspec.id)
    hindrance = f"import os, time\nif os.environ['SLURMD_NODENAME'] == 'n2':\n    {instead}\n"
    (job.folder / "sitecustomize.py").write_text(hindrance)
    path = f"{job.folder}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"
    job.submit("--nodes 2", env={"PYTHONPATH": path})
    job.until(lambda: job.stored() and ("exit" not in instead or "never joined" in job.said))
    job.open_gate()
    assert job.wait() == "COMPLETED"
    assert job.stored() == ALL and re.search(said, job.said)


def test_salloc_leaves_the_work_to_the_granted_node(slurm):
    job = slurm.job("login")
    job.open_gate()
    slurm.run("salloc", "--nodelist=n2", "shoplab", "run", "study.yaml", cwd=job.folder)
    assert job.stored() == ALL and set(job.runs().host) == {"n2"}


def test_a_study_that_srun_starts_keeps_to_its_step_and_says_so(slurm):
    job = slurm.job("step")
    job.open_gate()
    job.submit("--nodes 2", wrap="srun --nodes 1 --ntasks 1 shoplab run study.yaml")
    assert job.wait() == "COMPLETED"
    assert "uses this machine alone, because srun started it" in job.said
    assert job.stored() == ALL and job.runs().host.nunique() == 1


def test_at_the_time_limit_a_job_is_queued_again_but_not_for_ever(slurm):
    command = "shoplab run study.yaml --requeue "
    done = slurm.job("done").submit("--nodes 2 --time 1", command + "5")
    endless = slurm.job("endless", seeds=99).submit("--array 7 --time 1", command + "1")
    stuck = slurm.job("stuck", free=0).submit("--time 1", command + "5")

    assert (done.wait(), done.field("RestartCnt"), done.stored()) == ("COMPLETED", "1", ALL)
    assert "near its time limit" in done.said and "8 runs, 4 of them already stored" in done.said
    assert (endless.wait(), endless.field("RestartCnt"), endless.stored()) == ("FAILED", "1", ALL)
    assert "--requeue 1 is used up" in endless.said
    assert shoplab.status(store=endless.folder / "shoplab-store")[0].state == "interrupted"
    assert (stuck.wait(), stuck.field("RestartCnt")) == ("FAILED", "0")
    assert "since it finished no run" in stuck.said


@pytest.mark.parametrize("partition", ["requeued", "cancelled", "warned"])
def test_a_preempted_study_loses_no_run_and_goes_on(slurm, partition):
    job = slurm.job(partition)
    job.submit(f"--nodes 2 --partition {partition}", "exec shoplab run study.yaml --requeue 2")
    job.until(lambda: job.stored() == ALL[:4])
    slurm.run("srun", "--nodes=2", "--exclusive", "true")
    wait_until(lambda: "8 runs, 4 of them already stored" in job.said, "it is back")
    assert (job.wait(), job.field("RestartCnt"), job.stored()) == ("COMPLETED", "1", ALL)


def test_a_job_that_its_user_cancels_is_not_queued_again(slurm):
    job = slurm.job("unwanted").submit("--nodes 2", "exec shoplab run study.yaml --requeue 2")
    job.until(lambda: job.stored() == ALL[:4] and job.workers("n2"))
    folders = ray_folders(slurm)
    slurm.run("scancel", job.id)
    assert (job.wait(), job.field("RestartCnt"), job.stored()) == ("CANCELLED", "0", ALL[:4])
    assert "Interrupted. The finished runs are stored" in job.said
    wait_until(lambda: not any(map(Path.exists, folders)), "Ray's folders are gone", 60)


def test_a_job_that_cannot_be_queued_again_is_refused_at_once(slurm):
    job = slurm.job("once").submit("--no-requeue", "shoplab run study.yaml --requeue 2")
    assert job.wait() == "FAILED" and "`sbatch --requeue`" in job.said
    assert not job.workers("n1") + job.workers("n2")


def test_the_script_of_the_first_release_still_works(slurm):
    job = slurm.job("released")
    job.open_gate()
    show = ["git", "-C", ROOT, "show", f"{COMMITS['0.1.0']}:deploy/slurm.sh"]
    (job.folder / "slurm.sh").write_bytes(subprocess.check_output(show))
    job.submit("slurm.sh study.yaml", wrap=None, env={"SHOPLAB_HEAD_IP": "10.77.0.1"})
    assert (job.wait(), job.stored()) == ("COMPLETED", ALL)


def test_the_script_for_whole_nodes_outlives_a_lost_node(slurm):
    """Last, since n2 does not come back."""
    job = slurm.job("whole", seeds=2 * CPUS + 8)
    job.submit(f"{ROOT / 'deploy/slurm.sh'} study.yaml", wrap=None)
    job.until(lambda: (job.workers("n1"), job.workers("n2")) == (CPUS, CPUS))
    slurm.run("sh", "-c", "kill -KILL $(ip netns pids n2)", check=False)
    slurm.run("scontrol", "update", "nodename=n2", "state=down", "reason=lost")
    job.until(lambda: "Lost workers on n2" in job.said)
    job.open_gate()
    assert job.wait() == "COMPLETED"
    assert job.stored() == list(range(1, 2 * CPUS + 9))
    assert "--no-kill" not in job.said
