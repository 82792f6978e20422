"""Rebuilds solvers/sets/tables from the public files and bounds in $SHOPLAB_DATA.

    python benchmarks/rebuild_tables.py

solvers/sets/tables/README.md says what that folder must hold.
"""

import csv
import os
import re
from collections.abc import Iterable
from pathlib import Path

from solvers.files.file import read_file
from solvers.files.reading import Options
from solvers.objectives.registry import built_in_objective
from solvers.problems.formulation import Formulation
from solvers.problems.instance import Instance
from solvers.problems.registry import built_in_problem
from solvers.sets.members import SETS
from solvers.sets.published import TABLES, Pair, content_key, table
from solvers.sets.taillard import taillard_instance

DATA = Path(os.environ["SHOPLAB_DATA"])
#: The folders whose bounds.csv is about each pair.
FOLDERS = {
    Pair("flowshop"): ["taillard", "vrf", "orlib"],
    Pair("flowshop", "flow_time"): ["flow_time"],
    Pair("flowshop", "tardiness"): ["tardiness"],
    Pair("setup_flowshop"): ["sdst"],
    Pair("hybrid_flowshop"): ["hfs"],
    Pair("flexible_jobshop"): ["fjsp", "jsp"],
    Pair("no_wait_flowshop"): ["no_wait"],
    Pair("blocking_flowshop"): ["blocking"],
    Pair("distributed_flowshop"): ["distributed"],
}


def rows(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def write(name: str, header: str, body: Iterable[list[str]]) -> None:
    with (TABLES / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *body])


def downloads() -> list[list[str]]:
    factors = {
        row["name"]: f"tardiness_factor={float(row['tardiness_factor'])} "
        f"due_range={float(row['due_date_range'])}"
        for row in rows("tardiness/names.csv")
    }
    factors |= {
        row["name"]: f"factories={row['name'].split('_')[1]}"
        for row in rows("distributed/bounds.csv")
    }
    listed = rows("downloads.csv") + rows("downloads-more.csv")
    (orlib,) = (row for row in rows("MANIFEST.csv") if row["file"].startswith("orlib/"))
    listed += [
        orlib | {"set": "orlib-flowshop", "name": row["name"], "path": orlib["original_path"]}
        for row in rows("orlib/bounds.csv")
    ]
    # Ranges depend on the order, so members keep their places. New ones go by their numbers.
    places = {(row[0], row[1]): place for place, row in enumerate(table("downloads.csv"))}

    def order(row: dict[str, str]) -> tuple[int, int, str, list[int]]:
        name = row["name"]
        place, numbers = places.get((row["set"], name), len(places)), re.findall(r"\d+", name)
        return list(SETS).index(row["set"]), place, re.sub(r"\d", "", name), list(map(int, numbers))

    listed.sort(key=order)
    return [
        [row["set"], row["name"], row["path"], row["sha256"], factors.get(row["name"], "")]
        for row in listed
    ]


def instances() -> dict[str, Instance]:
    """Those whose numbers are at hand, by the names that the tables of bounds have for them."""
    found = {}
    for row in rows("MANIFEST.csv"):
        content = read_file(DATA / row["file"], Options())
        for each in content.instances:
            found[each.name.removesuffix("_Gap").removesuffix("_crlf")] = each
    for number in range(1, 121):
        found[f"ta{number:03}"] = taillard_instance(number)
        for count in SETS["distributed-large"].factories:
            found[f"ta{number:03}_{count}"] = taillard_instance(number, count)
    return found


def main() -> None:
    listed, at_hand = downloads(), instances()
    write("downloads.csv", "set name path sha256 factors", listed)
    names = {row[1] for row in listed}
    for pair, folders in FOLDERS.items():
        asked = Formulation(built_in_problem(pair.problem), built_in_objective(pair.objective))
        body = []
        for row in (row for folder in folders for row in rows(f"{folder}/bounds.csv")):
            name = row["name"].replace("Ta", "ta")
            content = content_key(asked.apply(at_hand[name])) if name in at_hand else ""
            if name in names or (content and row["upper_bound"]):
                columns = "jobs", "machines", "lower_bound", "upper_bound", "source"
                body.append([name, *(row[column] for column in columns), content])
        header = "name jobs machines lower upper source content"
        write(f"bounds/{pair.problem}-{pair.objective}.csv", header, body)


if __name__ == "__main__":
    main()
