"""What an archive says of itself: to its maker, and in its README to whoever unpacks it."""

import shlex
from collections.abc import Iterator
from typing import Any

from pipeline.publishing.checking import Findings
from pipeline.publishing.kept import KeptStudy
from pipeline.publishing.paths import is_absolute, texts_in
from pipeline.report.wording import counted, listed
from solvers import __version__

_README = """\
# {name}

This is a study of scheduling algorithms, with its code, its data and all its runs. It was made
with shoplab, and packed by shoplab {version}. With shoplab installed, type these in this folder:

| Command | What it does |
|---|---|
| `shoplab report {quoted}` | Writes the report from the stored runs, and prints its path |
| `shoplab export {quoted} --output runs.csv` | Writes a row for each run, with its id |
| `shoplab replay RUN_ID` | Repeats one run, and says whether the result is the same |
| `shoplab run study.yaml` | Makes whichever runs are not stored |
| `shoplab run study.yaml --store again` | Makes all runs anew, in the folder `again` |

`run` and `replay` execute the code in this folder. Under a limit of iterations or evaluations, a
seed gives the same result again. Under a time limit, a new run depends on the machine.

| Path | What it holds |
|---|---|
| `study.yaml` | The study. The files that it names lie at those paths |
| `shoplab-store/` | The runs, as Parquet files, with their instances and solvers |
{archived}
## What to know

{remarks}
"""
_ARCHIVED = (
    "| `archived/` | Exact copies of what the study took from outside its folder or from Python |\n"
)


def readme(name: str, has_copies: bool, remarks: list[str]) -> str:
    return _README.format(
        name=name,
        quoted=shlex.quote(name).replace("|", "\\|"),
        version=__version__,
        archived=_ARCHIVED * has_copies,
        remarks="\n".join(f"- {remark}" for remark in remarks),
    )


def on_the_check(findings: Findings, finished: bool) -> Iterator[str]:
    if findings.refusal:
        yield (
            "warning: the archive has the runs, for `report`, `export` and `replay`, but its "
            f"study.yaml does not run: {findings.refusal}"
        )
    elif findings.not_found or (finished and findings.to_make):
        yield (
            f"warning: with shoplab {__version__}, study.yaml does not give exactly the stored "
            f"runs. It finds {findings.found:,} of {findings.found + findings.not_found:,}, and "
            f"`shoplab run` would make {findings.to_make:,}. Use `report` and `export` before "
            f"that. It would say: {' '.join(findings.causes) or 'nothing of the cause.'}"
        )
    else:
        rest = f"The study is unfinished: up to {counted(findings.to_make, 'run')} remain."
        yield (
            f"Checked: study.yaml finds all {counted(findings.found, 'stored run')} by their ids. "
            + (rest if findings.to_make else "It has none left to make.")
        )
    if findings.refusal_afresh:
        yield f"warning: a fresh store refuses this study: {findings.refusal_afresh}"


def on_needs(kept: KeptStudy) -> Iterator[str]:
    """Software that the study runs, and that no archive can hold."""
    sources = [*kept.solvers.values(), *kept.own_code.values()]
    if libraries := {f"{k} {v}" for source in sources for k, v in source.versions.items()}:
        yield f"The study's own code imports {listed(sorted(libraries), 100)}."
    for program in sorted({source.target[0] for source in sources if source.installed}):
        users = [name for name, s in kept.solvers.items() if s.installed and s.target[0] == program]
        yield (
            f"{program} is installed software, so it is not in the archive. Where it is another "
            f"build, `shoplab run` makes the runs of {listed(users)} anew."
        )
    if any(file.executable for source in sources for file in source.bundle.files):
        yield "Unpack the archive with a tool that keeps programs executable, such as `unzip`."


def on_paths(kept: KeptStudy, data: dict[str, Any]) -> Iterator[str]:
    """For the maker alone."""
    names = [[source.name, source.target] for source in kept.solvers.values()]
    problems = list({entry.problem for entry in kept.instances})
    if paths := sorted(set(filter(is_absolute, texts_in([names, problems, data["variants"]])))):
        yield f"The archive shows {listed(paths)}, since the runs' ids depend on that text."
