"""A study that Kubernetes mounts from a ConfigMap is the same study in every pod."""

import shutil

import pytest

from pipeline.store.store import Store
from pipeline.study.loading import load_plan
from solvers.external.bundle import Bundle
from tests.pipeline.study.made_up import play

FILES = {
    "study.yaml": """
instances: [shops, "more/*.txt", "**/c.txt"]
budget: {iterations: 1}
seeds: 1
variants:
  search: {solver: "mine.py:search", files: [.]}
  program: {command: [cat, "{instance}"], files: [., shops]}
""",
    "mine.py": "import moves\ndef search(shop, run): pass\n",
    "moves/__init__.py": "",
    "shops/a.txt": "2 3\n1 2 3\n4 5 6\n",
    "more/b.txt": "2 3\n1 2 3\n4 5 7\n",
    "deep/er/c.txt": "2 3\n1 2 3\n4 5 8\n",
}


def plain(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def mounted(folder, stamp):
    """As the kubelet does it: each visible name is a link through `..data`."""
    folder.rename(hidden := folder.with_name(stamp))
    folder.mkdir()
    shutil.move(hidden, folder)
    (folder / "..data").symlink_to(stamp)
    for entry in (folder / stamp).iterdir():
        (folder / entry.name).symlink_to(f"..data/{entry.name}")
    return folder


def described(folder, store):
    plan = load_plan(folder / "study.yaml")
    made = play(store, folder / "study.yaml", lambda planned: 99).made
    shipped = [[file.path for file in each.source.bundle.files] for each in plan.variants]
    return len(made), shipped, plan.inputs.files


@pytest.mark.parametrize("volume", [".", "shops", "moves"])
def test_a_new_pod_redoes_no_run_and_keeps_the_same_files(tmp_path, volume):
    store = Store(tmp_path / "store", create=True)
    runs, *files = described(plain(tmp_path / "plain"), store)
    assert runs == 6
    for pod, stamp in enumerate(["..2027_01_02_10_00_00.123", "..2027_01_03_11_30_59.4567890"]):
        mounted((folder := plain(tmp_path / str(pod))) / volume, stamp)
        assert described(folder, store) == (0, *files)


def test_an_ordinary_folder_keeps_its_files_of_such_names(tmp_path):
    for name in (names := ["..2027_01_02_10_00_00.123", "..data", "..notes", ".hidden"]):
        (tmp_path / name).touch()
    assert [file.path for file in Bundle.read([tmp_path], tmp_path).files] == names
