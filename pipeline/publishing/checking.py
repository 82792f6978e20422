"""Plans an archive's study file as its reader would, and compares that with the stored runs.

It has a process of its own, which has imported none of the user's code and has no benchmark files.
"""

import json
import os
import subprocess
import sys
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from pipeline.publishing.folder import STORE, STUDY
from pipeline.publishing.store_copy import save_manifest
from pipeline.store.store import Store, StoredStudy
from pipeline.study.agenda import Agenda
from pipeline.study.loading import load_plan
from pipeline.study.overlap import check_overlap
from pipeline.study.resume import resume
from pipeline.study.searches import Search
from solvers.errors import InputError

_OUR_FOLDER = Path(__file__).parents[2]
_START = (
    f"import sys; sys.path.insert(0, sys.argv[1]); import {__name__} as it; it.main(sys.argv[2])"
)


@dataclass(frozen=True)
class Findings:
    #: Why the study file cannot be planned. If so, the rest is empty.
    refusal: str = ""
    found: int = 0  # the stored runs that it asks for
    not_found: int = 0  # the stored runs that it does not ask for
    to_make: int = 0
    #: What `shoplab run` would say of the differences.
    causes: list[str] = field(default_factory=list)
    #: Why it runs only in its own store, if so.
    refusal_afresh: str = ""


def check_archive(folder: Path) -> Findings:
    answer = folder.with_name("findings.json")
    nowhere = folder.with_name("no-benchmark-files")
    done = subprocess.run(
        [sys.executable, "-P", "-B", "-c", _START, str(_OUR_FOLDER), str(answer)],
        cwd=folder,
        env=os.environ | {"SHOPLAB_DATA": str(nowhere)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if answer.is_file():
        findings = Findings(**json.loads(answer.read_text(encoding="utf-8")))
    else:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        findings = Findings(f"planning it ended with status {done.returncode}. {said}".strip())
    return replace(findings, refusal=findings.refusal.replace(f"{folder}/", ""))


def main(answer: str) -> None:
    try:
        findings = _findings()
    except InputError as error:
        findings = Findings(str(error))
    Path(answer).write_text(json.dumps(asdict(findings)), encoding="utf-8")


def _findings() -> Findings:
    plan = load_plan(STUDY, store=Path(STORE))
    agenda, study = Agenda(plan), Store(STORE).study(plan.spec.name)
    _follow_moved_samplers(agenda, study)
    stored, causes, refusal = study.stored(), list[str](), ""
    total = len(stored)
    not_found = len(resume(agenda, study, stored, False, causes.append))
    try:
        check_overlap(plan, [], causes.append)
    except InputError as error:
        refusal = str(error)
    return Findings("", total - not_found, not_found, agenda.left, causes, refusal)


def _follow_moved_samplers(agenda: Agenda, study: StoredStudy) -> None:
    """A tuning's identity holds its sampler's path. If nothing else differs, it is the same."""
    manifest = study.manifest.model_copy(deep=True)
    for search in agenda.searches:
        entry, spec = manifest.tuning_entries.get(search.name), search.tuning.spec
        if entry and entry.sampler != spec.sampler:
            tuning = replace(search.tuning, spec=spec.model_copy(update={"sampler": entry.sampler}))
            variant = replace(search.variant, tuning=tuning)
            if (
                Search(variant, study.name, search.of_class, lambda _: None).identity
                == entry.identity
            ):
                entry.identity, entry.sampler = search.identity, spec.sampler
    if manifest != study.manifest:
        save_manifest(study, manifest)
