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
from tests.command import shoplab as command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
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
        words = [*runners[language], text]
        done = subprocess.run(
            words, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, text + done.stdout + done.stderr


@pytest.mark.slow
def test_the_readmes_study_gives_a_verdict_of_the_form_shown(tmp_path):
    (_, title, study), (_, _, shown) = BLOCK.findall(PAGES[0].read_text())
    (tmp_path / title).write_text(study)
    done = command("run", title, cwd=tmp_path)
    assert "150 runs" in done.stderr
    # The figures depend on the machine's speed.
    lines = [line for line in shown.splitlines() if not re.search(r"\d", line)]
    assert set(lines) <= set(done.stdout.splitlines()) and "greedy" in done.stdout


def test_the_changelog_begins_with_this_version():
    assert re.search("^## (.*)", PAGES[1].read_text(), re.MULTILINE)[1] == shoplab.__version__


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
    assert [path.name for path in PAGES[1:] if f"({path.relative_to(ROOT)})" not in readme] == []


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
