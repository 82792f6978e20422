"""The manual's examples run, its links lead somewhere, and its references are complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import shoplab
from pipeline.cli.main import app
from pipeline.study import spec
from pipeline.study.loading import load_plan

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+)")?\n((?s:.*?))^```$', re.MULTILINE)


def page(name):
    return (ROOT / "docs" / name).read_text()


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("tutorial.md", marks=pytest.mark.slow),
        "own-problems.md",
        "commands.md",
        pytest.param("programs.md", marks=pytest.mark.slow),
        pytest.param("python-api.md", marks=pytest.mark.slow),
        pytest.param("notebooks.md", marks=pytest.mark.slow),
        pytest.param("referee.md", marks=pytest.mark.slow),
    ],
)
def test_examples_run(name, tmp_path):
    """A block with a title is a file to save; the others are run, in order."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    runners = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}
    blocks = BLOCK.findall(page(name))
    assert blocks
    for language, title, text in blocks:
        if title:
            (tmp_path / title).write_text(text)
        if title or language == "yaml":
            continue
        command = [*runners[language], text]
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, text + done.stdout + done.stderr


def test_the_tutorial_and_the_example_have_one_energy_problem():
    example = (ROOT / "examples/energy/energy.py").read_text()
    (taught,) = (
        text for _, title, text in BLOCK.findall(page("tutorial.md")) if title == "energy.py"
    )
    assert example.endswith(taught[taught.index("def green_line") :])


def test_the_study_file_example_is_valid(tmp_path):
    (tmp_path / "a.yaml").write_text(BLOCK.findall(page("study-file.md"))[0][2])
    assert len(load_plan(tmp_path / "a.yaml").variants) == 5


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links(path):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", BLOCK.sub("", path.read_text())):
        file, _, anchor = target.partition("#")
        linked = path.parent / file if file else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", linked.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in anchors, target


def test_every_page_is_listed_in_the_readme():
    readme = PAGES[0].read_text()
    assert [path.name for path in PAGES[1:] if f"docs/{path.name}" not in readme] == []


def test_every_study_key_is_documented():
    text = page("study-file.md") + page("tuning.md") + page("programs.md") + page("referee.md")
    sections = [spec.StudySpec, spec.VariantSpec, spec.BudgetSpec, spec.TuneSpec, spec.OutputSpec]
    sections.append(spec.ResultsSpec)
    assert [key for each in sections for key in each.model_fields if f"`{key}`" not in text] == []


def test_every_command_is_documented():
    commands = typer.main.get_command(app).commands
    assert [name for name in commands if f"`{name} " not in page("commands.md")] == []


def test_every_public_name_exists_and_is_documented():
    for name in set(shoplab.__all__) - {"__version__"}:
        assert getattr(shoplab, name).__doc__
        assert re.search(f"`{name}[`(]", page("python-api.md")), name
