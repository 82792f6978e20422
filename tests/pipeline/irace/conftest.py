import subprocess
from pathlib import Path

import pytest
import yaml

from pipeline.irace.study import import_scenario
from pipeline.study.document import parse_document
from tests.pipeline.cli.conftest import cli

__all__ = ["cli"]

#: It records its call, with each argument in brackets and the instance's content if it is a file.
RECORDER = """#!/bin/sh
for word; do
  if [ -f "$word" ]; then printf '[%s holding %s]' "${word##*/}" "$(cat "$word")"
  else printf '[%s]' "$word"; fi
done >> "$CALLS"
echo >> "$CALLS"
echo 1.5 0.25
"""
SMALLEST = {
    "scenario.txt": "maxExperiments = 200\n",
    "parameters.txt": 'size "--size " i (1, 9)\nrule "--rule " c (a, b)\n',
    "target-runner": RECORDER,
    **{f"Instances/{name}.txt": name for name in "abcdefgh"},
}


def write(folder, files):
    """None leaves a file out."""
    for name, text in files.items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
            (folder / name).chmod(0o755 if text.startswith("#!") else 0o644)


class Imported:
    def __init__(self, scenario, output):
        self.text, _, notes = import_scenario(scenario, output)
        output.parent.mkdir(exist_ok=True)
        output.write_text(self.text)
        self.path, self.study = output, parse_document(self.text, "study").data
        assert yaml.safe_load(self.text).keys() == self.study.keys()
        self.variant = self.study["variants"]["tuned"]
        self.tune = self.variant["tune"]
        self.faults, self.differences = "\n".join(notes.faults), "\n".join(notes.differences)


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Imports the smallest scenario, with more lines in it and with other files."""
    monkeypatch.chdir(tmp_path)

    def call(lines="", files={}, output="study.yaml", **texts):  # noqa: B006
        scenario = {"scenario.txt": SMALLEST["scenario.txt"] + lines}
        write(tmp_path, SMALLEST | scenario | files | {f"{k}.txt": v for k, v in texts.items()})
        return Imported(Path("scenario.txt"), Path(output))

    return call


@pytest.fixture
def rscript(program):
    path = program("Rscript")

    def call(*arguments):
        done = subprocess.run([path, *map(str, arguments)], capture_output=True, text=True)
        if "no package called" in done.stderr:
            pytest.skip("needs R's package irace")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return call
