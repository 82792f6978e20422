"""Benchmark sets by name: built in, from a folder, and from a server on loopback."""

import csv
import hashlib
import shutil
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from solvers.errors import InputError
from solvers.external.formulating import find_formulation
from solvers.sets import fetch, published, recognition, stored
from solvers.sets.listing import describe_set, describe_sets
from solvers.sets.members import SETS, Member, all_members, members_of, select
from solvers.sets.published import Pair, Record, records
from solvers.sets.resolve import load_instances


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_taillards_instances_equal_his_files_and_have_todays_bounds(data, tmp_path):
    published, built_in = (
        rows_of(data / "taillard/bounds.csv"),
        load_instances("taillard", base=tmp_path),
    )
    assert [each.name for each in built_in] == [f"ta{number:03}" for number in range(1, 121)]
    for index, (instance, row) in enumerate(zip(built_in, published, strict=True)):
        machines = int(row["machines"])
        lines = (data / f"taillard/tai{row['jobs']}_{machines}.txt").read_text().splitlines()
        block = lines[index % 10 * (machines + 3) + 3 :][:machines]
        assert np.array_equal(instance.shop.times.T, np.loadtxt(block, int)), instance.name
        assert instance.best_known == int(row["upper_bound"])


def test_taillards_instances_need_no_files(tmp_path, monkeypatch):
    monkeypatch.setenv("SHOPLAB_DATA", str(tmp_path / "nowhere"))
    (first,) = load_instances("ta001", base=tmp_path)
    assert (first.shop.times[0].tolist(), first.best_known) == ([54, 79, 16, 66, 58], 1278)


def test_every_download_has_its_pinned_address_checksum_and_bounds(data):
    published = rows_of(data / "downloads.csv") + rows_of(data / "downloads-more.csv")
    bounds = {
        (folder, row["name"]): row
        for folder in {row["bounds_folder"] for row in published}
        for row in rows_of(data / folder / "bounds.csv")
    }
    assert sum(each.instances for each in describe_sets()) == len(published) + 120 + 720 + 31
    for row in published:
        member = members_of(row["set"])[row["name"].lower()]
        assert member[:4] == (row["set"], row["name"], row["path"], row["sha256"])
        assert SETS[member.set].origin == f"{row['repository']}/{row['commit']}"
        known = bounds[row["bounds_folder"], row["name"]]
        columns = ("jobs", "machines", "lower_bound", "upper_bound")
        assert member.record[1:5] == tuple(int(known[column]) for column in columns)


@pytest.mark.parametrize(
    ("reference", "first", "count"),
    [
        ("TA031", "ta031", 1),
        ("ta009..ta011", "ta009", 3),
        ("taillard/50x10", "ta041", 10),
        ("taillard\\ta119..ta120", "ta119", 2),
        ("hurink-rdata/la01..la05", "la01_rdata", 5),
        ("vrf-large/800x60", "VFR800_60_1", 10),
        ("hurink-edata/orb1..orb10", "orb1_edata", 10),
        ("ta01..ta11", "ta01", 2),
        ("ta01..ta80", "ta01", 80),
        ("jobshop-dmu/50x20", "dmu36", 10),
        ("distributed-large/50x20", "ta051_2", 60),
        ("Ta051_4", "ta051_4", 1),
        ("car1..car8", "car1", 8),
    ],
)
def test_references(reference, first, count):
    assert (describe_set(reference)[0][0], len(describe_set(reference))) == (first, count)


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("ta1", "Did you mean 'ta001'"),
        ("brandimart", "Did you mean 'brandimarte'"),
        ("dmu", "Did you mean jobshop-dmu"),
        ("distributed", "distributed-small or distributed-large"),
        ("ta005..ta001", "runs backwards"),
        ("ta001..ta121", "runs from ta001 to ta120"),
        ("ta001..mk01", "taillard has no instance 'mk01'"),
        ("taillard/7x7", "Choose from: 20x5"),
        (" ", "is empty"),
        ("C:\\data\\a.txt", "Windows drive"),
        ("plant/*.csv", "no instance file matches"),
    ],
)
def test_a_wrong_reference_says_what_would_work(tmp_path, reference, message):
    with pytest.raises(InputError, match=message):
        load_instances(reference, base=tmp_path)


def test_folders_and_patterns_are_in_natural_order_without_companions(tmp_path, notes):
    for name in ("a/10.txt", "a/2.txt", "a/README.md", "a/.DS_Store", "b/2.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("1 2\n5 6\n")

    def names(reference):
        return [each.name for each in load_instances(reference, base=tmp_path, note=notes.append)]

    assert names("a") == names("a\\*.txt") == ["2", "10"]
    assert "skipped README.md" in notes[0]
    assert names("*/*.txt") == ["a/2.txt", "10", "b/2.txt"]


@pytest.fixture
def load(tmp_path, monkeypatch, notes):
    """Loads with an empty cache and this $SHOPLAB_DATA. GitHub's address leads nowhere."""
    monkeypatch.setattr(fetch, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(fetch, "GITHUB", "unreachable:")
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def load(reference, source, objective=None):
        monkeypatch.setenv("SHOPLAB_DATA", str(source))
        asked = find_formulation(None, objective, tmp_path)
        return load_instances(reference, base=tmp_path, note=notes.append, formulation=asked)

    return load


@pytest.fixture
def server(tmp_path):
    """Serves the folder `root` at `address`, and keeps the paths that were `asked` for."""

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            server.asked.append(self.path)

        def log_message(self, *_):
            pass

    root = tmp_path / "served"
    root.mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as server:
        server.root, server.asked = root, []
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


STAND_IN = b"1 2 1\n2 1 1 5 1 2 6\n"


@pytest.fixture
def stand_in(monkeypatch):
    """Makes STAND_IN the published file of an instance, with the best-known makespan 11."""

    def replace(reference):
        (member,) = select(reference)
        member, name = member._replace(sha256=hashlib.sha256(STAND_IN).hexdigest()), member.name
        monkeypatch.setitem(members_of(member.set), name.lower(), member)
        monkeypatch.setitem(records(Pair("flexible_jobshop")), name, Record(name, 1, 2, 11, 11, ""))
        return member

    yield replace
    # What was worked out from the changed tables must not reach later tests.
    for module in published, recognition, stored:
        for each in vars(module).values():
            if hasattr(each, "cache_clear") and each not in (records, members_of):
                each.cache_clear()


def pinned(member: Member):
    return f"{SETS[member.set].origin}/{member.path}"


@pytest.mark.parametrize("name", [name for name in SETS if "{}" in SETS[name].place])
def test_each_set_is_fetched_once_from_its_pinned_path(load, server, stand_in, monkeypatch, name):
    member = stand_in(f"{name}/{select(name)[-1].name}")
    put(server.root / pinned(member), STAND_IN)
    monkeypatch.setattr(fetch, "GITHUB", server.address)
    for _ in range(2):
        (instance,) = load(f"{name}/{member.name}", "")
        assert (instance.name, instance.best_known) == (member.name, 11)
    assert len(server.asked) == 1


def test_a_mirror_has_either_layout_and_a_copy_of_the_cache_serves_offline(
    load, server, stand_in, tmp_path, notes
):
    put(server.root / "fjsp/brandimarte/mk01.fjs", STAND_IN)
    stand_in("mk01")
    put(server.root / pinned(stand_in("mk02")), STAND_IN)
    assert len(load("mk01..mk02", f"{server.address}/")) == 2
    assert notes == [f"Downloading 2 of brandimarte's files from {server.address[7:]}, once."]
    (tmp_path / "cache/sets").rename(tmp_path / "my copy")
    assert len(load("mk01..mk02", (tmp_path / "my copy").as_uri())) == 2


def test_a_wrong_file_is_not_kept_and_a_damaged_cache_is_mended(load, server, stand_in, tmp_path):
    stand_in("mk01")
    served, cached = (
        root / "fjsp/brandimarte/mk01.fjs" for root in (server.root, tmp_path / "cache/sets")
    )
    put(served, STAND_IN.replace(b"5", b"4"))
    with pytest.raises(InputError, match=r"mk01 .* checksum .*SHOPLAB_DATA"):
        load("mk01", server.address)
    assert list(cached.parent.iterdir()) == []
    put(cached, STAND_IN.replace(b"5", b"4"))
    put(served, STAND_IN)
    assert load("mk01", server.address)[0].shop.times.max(axis=1).tolist() == [5, 6]


def test_a_failed_download_names_the_setting_and_no_password(load, server, monkeypatch):
    with pytest.raises(InputError, match=r"answered 404.*SHOPLAB_DATA") as caught:
        load("kacem", server.address.replace("//", "//me:secret@"))
    assert "secret" not in str(caught.value)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(fetch, "GITHUB", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(InputError, match=r"no answer .*Without a network, set SHOPLAB_DATA"):
            load("kacem", "")


def test_every_public_file_loads_by_its_name(load, data):
    here = [
        m for m in all_members() if m.sha256 and (data / SETS[m.set].place.format(m.name)).exists()
    ]
    assert {member.set for member in here} >= {
        "vrf-small",
        "sdst50",
        "jobshop-dmu",
        "pan-ruiz-alfaro",
    }
    for member in here:
        (instance,) = load(member.name, data, objective=SETS[member.set].objective)
        assert instance.problem == SETS[member.set].problem
        assert (instance.jobs, instance.best_known) == (member.record.jobs, member.record.upper)


def test_the_real_files_pass_their_checksums_through_a_mirror(load, server, data):
    shutil.copytree(data / "fjsp/kacem", server.root / "fjsp/kacem")
    assert [each.best_known for each in load("kacem", server.address)] == [
        each.best_known for each in load("kacem", data)
    ]


def test_a_set_in_one_file_is_fetched_once(load, server, data, notes):
    shutil.copytree(data / "orlib", server.root / "orlib")
    assert [each.best_known for each in load("car1..car2", server.address)] == [7038, 7166]
    assert len(server.asked) == 1 and notes[0].startswith("Downloading 1 of")


def test_a_folder_must_hold_the_published_numbers_of_the_whole_set(load, data, tmp_path):
    original, path = data / "fjsp/brandimarte/mk01.fjs", tmp_path / "d/fjsp/brandimarte/mk01.fjs"
    put(path, b"# saved again\r\n" + original.read_bytes())
    assert load("mk01", tmp_path / "d")[0].best_known == 40
    with pytest.raises(InputError, match=r"SHOPLAB_DATA lacks \d+ .*mk02.fjs is missing"):
        load("brandimarte", tmp_path / "d")
    put(path, original.with_name("mk02.fjs").read_bytes())
    with pytest.raises(InputError, match="differs from the published file"):
        load("mk01", tmp_path / "d")
    with pytest.raises(InputError, match="neither a folder nor"):
        load("mk01", tmp_path / "nowhere")


def test_a_published_file_is_known_by_its_checksum_with_either_line_ending(
    read, stand_in, monkeypatch
):
    member = stand_in("mk01")
    monkeypatch.setattr(recognition, "_checksums", lambda: {member.sha256: member})
    assert (
        read(STAND_IN)[0].best_known == read(STAND_IN.replace(b"\n", b"\r\n"))[0].best_known == 11
    )
    assert read(STAND_IN.replace(b"5", b"4"), "mk01.fjs")[0].best_known is None
