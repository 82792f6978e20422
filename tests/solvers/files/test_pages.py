"""What docs/problems.md and docs/formats.md state is what the code does."""

import json
import re
from pathlib import Path

import pytest

from solvers.errors import InvalidSchedule
from solvers.files.reading import FORMATS
from solvers.problems.generate import describe_settings
from solvers.problems.registry import PROBLEMS, built_in_problem
from solvers.sets.members import SETS
from solvers.sets.published import by_content, pairs
from solvers.verify import verify

DOCS = Path(__file__).parents[3] / "docs"
PROBLEMS_PAGE, FORMATS_PAGE = (
    (DOCS / name).read_text(encoding="utf-8") for name in ("problems.md", "formats.md")
)
FILES = dict(re.findall(r'title="(.+)"\n([^`]*)', PROBLEMS_PAGE + FORMATS_PAGE))


def test_the_schedule_and_its_fault(read):
    (instance,), plan = read(FILES["line.json"]), json.loads(FILES["plan.json"])
    assert f"makespan {verify(instance, plan).value}\n" in PROBLEMS_PAGE
    plan["operations"][2]["start"] -= 1
    with pytest.raises(InvalidSchedule) as caught:
        verify(instance, plan)
    assert f"`{caught.value}`" in PROBLEMS_PAGE


def test_the_note_on_a_table(read, notes):
    read(FILES["plant.csv"], "plant.csv")
    assert f"plant.csv{notes[0].partition('plant.csv')[2]}\n" in FORMATS_PAGE


def test_the_named_arrays(read):
    assert read(FILES["line.dzn"])[0].shop.times.tolist() == [[21, 27], [6, 34], [8, 15]]


def test_every_setting_format_and_set_is_listed():
    settings = [row for problem in PROBLEMS for row in describe_settings(built_in_problem(problem))]
    assert [
        name for name, default, _ in settings if f"`{name}` {default}" not in PROBLEMS_PAGE
    ] == []
    assert [name for name in (*FORMATS, *SETS) if f"`{name}`" not in FORMATS_PAGE] == []
    hashed = {each.name for pair in pairs() for each in by_content(pair).values()}
    assert f" {len(hashed):,} instances" in FORMATS_PAGE
