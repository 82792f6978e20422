"""The benchmark formats and JSON: the real files, made-up ones, and damaged ones."""

import csv
import json
import random
import re
import tracemalloc

import pytest

from solvers.errors import InputError
from solvers.files.reading import Options
from solvers.files.recognise import read_grid
from solvers.files.rows import split_text
from solvers.files.text import read_text
from solvers.problems.instance import Instance
from solvers.problems.registry import PROBLEMS
from solvers.sets.resolve import load_instances
from tests.solvers import reference

FOLDERS = {
    "taillard": "flowshop",
    "orlib": "flowshop",
    "vrf": "flowshop",
    "sdst": "setup_flowshop",
    "hfs": "hybrid_flowshop",
    "fjsp": "flexible_jobshop",
    "jsp": "flexible_jobshop",
}


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_public_file_is_recognised_with_its_bounds(data, folder, read):
    with (data / folder / "bounds.csv").open() as file:
        table = {row["name"]: row for row in csv.DictReader(file)}
    paths = [path for path in (data / folder).rglob("*.*") if path.suffix != ".csv"]
    assert paths
    for path in paths:
        found = read(path.read_bytes(), "anonymous")
        for instance in found:
            name = instance.name if found[1:] else path.stem
            row = table[re.sub("_Gap|_crlf|_zero_based|_15_machines", "", name)]
            assert (instance.problem, instance.jobs) == (FOLDERS[folder], int(row["jobs"])), path
            assert instance.machines == (15 if "15_machines" in name else int(row["machines"]))
            assert str(instance.best_known or "") == row["upper_bound"], path
            assert instance.lower_bound <= int(row["upper_bound"] or 10**9), path


def test_square_files_are_not_read_sideways(data):
    def first_job(path):
        return load_instances(path, base=data)[0].shop.times[0].tolist()

    def lines(path):
        return [line.split() for line in (data / path).read_text().splitlines()]

    for path, start in (("taillard/tai20_20.txt", 3), ("hfs/carlier_neron/j10c10a1.txt", 2)):
        size = int(lines(path)[start - 2][0])
        assert first_job(path) == [int(row[0]) for row in lines(path)[start : start + size]]
    path = "sdst/plain/SDST10_ta021.txt"
    assert first_job(path) == list(map(int, lines(path)[2])) == first_job("ta021")


SETUPS = "0 1 2\n3 0 4\n5 6 0\n", "0 7 8\n9 0 1\n2 3 0\n"
FLOW = {"problem": "flowshop", "times": [[54, 79], [83, 31], [15, 11]]}
SETUP = FLOW | {
    "problem": "setup_flowshop",
    "setups": [[[0, 1, 2], [3, 0, 4], [5, 6, 0]], [[0, 7, 8], [9, 0, 1], [2, 3, 0]]],
}
HYBRID = FLOW | {"problem": "hybrid_flowshop", "machines": [3, 2]}
JOB_SHOP = {
    "problem": "flexible_jobshop",
    "machines": 2,
    "jobs": [[[[1, 54]], [[0, 79]]], [[[0, 83]], [[1, 31]]]],
}
FLEXIBLE = JOB_SHOP | {"jobs": [[[[0, 25], [1, 37]], [[1, 24]]], [[[0, 45]]]]}
PAIRS = "3 2\n0 54 1 79\n0 83 1 31\n0 15 1 11\n"
TAILLARD = (
    "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
    "  3  2  873654221  200  190\nprocessing times :\n 54 83 15\n 79 31 11\n"
)
ROUTES = "2 2 840612802 398197754 200 190\nTimes\n54 79\n83 31\nMachines\n2 1\n1 2\n"
FILES = [
    (f"Nb of jobs, Nb of Machines, Time seed, Machine seed\n{ROUTES}", "jobshop", JOB_SHOP),
    (
        "1 3\n54 79 16\n3 1 2\n",
        "jobshop",
        JOB_SHOP | {"machines": 3, "jobs": [[[[2, 54]], [[0, 79]], [[1, 16]]]]},
    ),
    (f"{PAIRS}Reldue\n" + "-1 90 -1 1\n" * 3, "pairs", FLOW),
    ("# machines jobs\n2 3\n54 83 15\n79 31 11\n", "matrix", FLOW),
    (TAILLARD, "taillard", FLOW),
    (PAIRS, "vrf", FLOW),
    (
        f"About 1 file\n+++++\ninstance car1\n+++++\nCarlier 3x2 (1)\n{PAIRS}+++ END +++\n",
        "orlib",
        FLOW,
    ),
    (f"{PAIRS}SSD\nM0\n{SETUPS[0]}M1\n{SETUPS[1]}", "sdst", SETUP),
    (f"3\n2\n54\t79\t\n83\t31\t\n15\t11\t\n{''.join(SETUPS)}", "sdst", SETUP),
    ("3\n2\n3\t2\n54\t79\n83\t31\n15\t11", "hfs", HYBRID),
    ("3 2\n3 2\n54 83 15\n79 31 11\n", "hfs", HYBRID),
    ("# ft02\n2 2\n1 54 0 79\n0 83 1 31\n", "jobshop", JOB_SHOP),
    ("2 2\n2 54 1 79\n1 83 2 31\n", "jobshop", JOB_SHOP),
    ("2 2 1.33\n2 2 1 25 2 37 1 2 24\n1 1 1 45\n", "fjsp", FLEXIBLE),
    ("2 2\n2 2 0 25 1 37 1 1 24\n1 1 0 45\n", "fjsp", FLEXIBLE),
]


@pytest.mark.parametrize(("text", "format", "fields"), FILES)
def test_each_format_alone_named_and_several_in_a_file(read, text, format, fields):
    digest = Instance.from_dict(fields).digest
    assert read(text)[0].digest == read(text, format=format)[0].digest == digest
    assert [each.digest for each in read(f"{text}\n{text}")] == [digest] * 2


def test_instances_of_a_file_are_picked_by_number_or_name(read):
    text = f"instance small\n{PAIRS}instance Tiny\n1 1\n0 7\n"
    assert [each.name for each in read(text)] == ["small", "Tiny"]
    assert [each.name for each in read(text, pick="#2") + read(text, pick="#tiny")] == ["Tiny"] * 2
    assert [each.name for each in read(PAIRS * 2)] == ["plant#1", "plant#2"]
    for pick in ("#0", "#3", "#large"):
        with pytest.raises(InputError, match="#1 to #2"):
            read(text, pick=pick)


def test_bounds_in_a_header_are_never_used(read, notes):
    assert read(TAILLARD)[0].best_known is None
    assert "ignored the seed and old bounds" in notes[0]


def test_pairs_in_order_are_a_job_shop_on_request(read):
    assert read(PAIRS, format="jobshop")[0].problem == "flexible_jobshop"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n1 1 2 5\n", "--format pairs or --format fjsp"),
        (PAIRS.replace("1 31", "0 31"), "line 3 do not name each machine"),
        (PAIRS.replace("0 83 1", "1 83 2"), "line 3 do not name each machine"),
        (f"{PAIRS}{SETUPS[0]}", "ends before the setups of machine 2"),
        (f"{PAIRS}Reldue\n-1 90 -1 1\n", "line 5"),
        ("2 2 1.5\n2 2 1 25 3 37 1 2 24\n1 1 1 45\n", "line 2 .* names machine 3"),
        ("2 2 1.5\n2 2 1 25 2 37 1 2 24\n1 1 0 45\n", "numbered from 0 to 2, but there are 2"),
        ("2 2 1.5\n2 2 1 25 2 37 1 2 24\n1 1 1 45 300\n", "line 3 .* 1 numbers follow"),
        ("2 2 1.5\n3 2 1 25 2 37 1 2 24\n1 1 1 45\n", "line 2 .* announces 3 steps"),
        (TAILLARD + TAILLARD[:-10], "line 7 gives 3 jobs .* the file ends"),
        ('{"problem": "flowshop", "times": [[1]], "times": [[2]]}', "'times' appears twice"),
        ('{"problem": "flowshop",\n "times": [[1]],}', "line 2, column 1[67]: not valid JSON"),
        ('// mine\n{"problem": "flowshop", "times": [[1]]}', "line 1, column 1: not valid JSON"),
        ('{"problem": "flowshop", "times": [[1]]} 12', "must hold objects"),
        ('[["a", 2], [3, 4]]', "must hold objects"),
        (f"{PAIRS}Reldue\n" + "5 90 -1 1\n" * 3, "-1 for no release date"),
        (ROUTES.replace("2 1\n1", "2 2\n1"), "do not name each machine once"),
        (
            "number of jobs, number of machines, time seed, machine seed :\n"
            + ROUTES.replace("Times", "processing times :"),
            "open shops",
        ),
        ('{"times": ' + "[" * 100_000, "nested more than 20"),
        ('{"times": ' + "9" * 5000 + "}", "thousands of digits"),
        (b"\x1f\x8b\x08\x00\x00\x00\x17\x80\x01\x03", "not a text file"),
        ("\n" * 250_001, "more than 250,000 lines"),
        ("1" * 2_000_001, "more than 2,000,000 characters"),
        ("1 " * 101_001, "more than 101,000 columns"),
        ("J1,5\n" * 101_001, "more than 101,000 rows"),
        (("1," * 1000 + "\n") * 2501, "more than 2,500,000 cells"),
        ("[" + "[]," * 2_500_000, "2,500,000 lists"),
        ("3000 1000\n" + ("1 " * 1000 + "\n") * 600, "3,000,000 operations are too many"),
        ("1 1\n0 7\n" * 4, "more than 3 instances"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_faults_are_named(read, text, message, monkeypatch):
    monkeypatch.setattr("solvers.files.blocks.MAX_INSTANCES", 3)
    with pytest.raises(InputError, match=message):
        read(text)


def test_json_holds_one_instance_a_list_or_lines(read):
    forms = [each.to_dict() for problem in PROBLEMS for each in reference.edge_cases(problem)]
    assert [each.to_dict() for each in read(json.dumps(forms))] == forms
    assert [each.to_dict() for each in read("\n".join(map(json.dumps, forms)))] == forms
    assert read(json.dumps(FLOW).encode("utf-16"), "Werk 2.json")[0].name == "Werk 2"


def test_a_claimed_or_real_size_beyond_the_limits_costs_little(read, tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(200_000_000)
    wide = {"problem": "flexible_jobshop", "machines": 10_000, "jobs": [[[[0, 1]]] * 3000]}
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="too large"):
            read_text(tmp_path / "huge", 128_000_000)
        for text in ("100000 10000\n1 2 3\n", "1 2000000000 1\n1 1 1 5\n", json.dumps(wide)):
            with pytest.raises(InputError, match=r"limit|line 2"):
                read(text)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def instances_in(text):
    return [Instance.from_dict(each.fields) for each in read_grid(split_text(text), Options())]


def test_a_lost_or_added_number_never_goes_unnoticed():
    """Only the size line may have fields to spare."""
    rng = random.Random(1)
    for text, _, _ in FILES:
        lines = text.splitlines()
        numeric = [index for index, line in enumerate(lines) if re.fullmatch(r"[\d\s.]+", line)]
        for index in numeric[1 + (len(lines[numeric[0]].split()) == 1) :]:
            fields = lines[index].split()
            for changed in (fields[1:], fields[:-1], [*fields, str(rng.randint(20, 99))]):
                with pytest.raises(InputError):
                    instances_in(
                        "\n".join([*lines[:index], " ".join(changed), *lines[index + 1 :]])
                    )


PIECES = [
    *'0129 \t\n\n,;.-#"|:e/%',
    "Job",
    "M1",
    "J2",
    "Total",
    "SSD",
    "99999999999999999999",
    "\xa0",
    "²",
    "٣",
]
SAMPLES = [text for text, _, _ in FILES] + [
    "Plan\nJob;M1;M2;Due\nA;5,0;3;9\nB;4;2;9\nTotal;9;5\n",
    "2 2\n  M1 M2\nJob 1 5 3\nJob 2 4 2\n",
    ",0,1\n0,5,3\n1,4,2\n",
    "Job,Step,Machine,Time\n1,1,M1,5\n1,2,M2,3\n2,1,M2,4\n2,2,M1,2\n",
    "Job,Times,,Due\n,p1,p2,\n1,5,3,9\n2,4,2,9\n3,1,1,9\nAll,10,6,27\n",
    "May\nJob M1 M2\nA 5 3\nB 4 2\nJune\nJob M1 M2\nA 5 3\n",
    "machines\n2\njobs\n3\n5 3 4\n4 2 1\n",
]


def test_mutated_files_are_read_or_refused_but_never_crash():
    rng = random.Random(1)
    for _ in range(1500):
        text = list(rng.choice(SAMPLES))
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.choice([0, 0, 1, 1, 3, 30])] = rng.choices(
                PIECES, k=rng.randint(0, 2)
            )
        try:
            found = instances_in("".join(text))
        except InputError as error:
            assert len(str(error)) < 500
        else:
            assert all(each.operations for each in found)
