"""The best checked schedule of each instance, in files that `shoplab verify` reads."""

import json
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline.report.wording import counted, listed
from pipeline.store import disk
from pipeline.store.output_file import writing_to
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.schema import to_run, with_epoch_seconds
from pipeline.store.snapshot import Snapshot
from pipeline.store.store import Store, StoredStudy
from pipeline.study.plan import Note
from pipeline.study.replay import stored_result
from pipeline.study.resume import earlier_manifest
from pipeline.workers.outcomes import is_current
from solvers.errors import InputError, InvalidSchedule
from solvers.external.own_objective import OwnObjective
from solvers.external.source import Source
from solvers.problems.instance import Instance

_INSTANCES = "instances"
_PLAIN = re.compile(r"(?!(?i:con|prn|aux|nul|com\d|lpt\d)$)[A-Za-z0-9][A-Za-z0-9_-]{0,99}")
#: A tuning's run counts too, where it had an instance of the comparison.
_BEST = """
SELECT * FROM stored WHERE run_id IN (
    SELECT run_id FROM stored WHERE status = 'ok' AND checked QUALIFY row_number() OVER (
        PARTITION BY instance_digest ORDER BY value, phase <> 'compare', variant, seed, run_id
    ) = 1
)
"""
_COMPARED = """
SELECT instance_digest, min(instance) AS name, bool_or(status = 'ok') AS any_ok
FROM stored WHERE phase = 'compare' GROUP BY ALL ORDER BY name
"""


def export_schedules(store: Store, study: StoredStudy, folder: Path, note: Note) -> int:
    """Returns how many were written. None of the user's code is run."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the schedules.")
    if folder.resolve().is_relative_to(store.path.resolve()):
        raise InputError(f"{folder} is among the store's own files. Write them elsewhere.")
    with writing_to(folder):
        return study.read(lambda snapshot: _export(snapshot, store, study, folder, note))


def _export(snapshot: Snapshot, store: Store, study: StoredStudy, folder: Path, note: Note) -> int:
    compared = {row["instance_digest"]: row for row in snapshot.query(_COMPARED).to_pylist()}
    names = {digest: row["name"] for digest, row in compared.items()}
    if manifest := earlier_manifest(study):
        names = {entry.digest: entry.name for entry in manifest.instances}
    files = _file_names(names)
    for file in files.values():
        _require_free(folder, file)
    lacking = {digest: _why_none(compared.get(digest)) for digest in names}
    folder.mkdir(parents=True, exist_ok=True)
    example = ""
    for planned, outcome in _best_runs(snapshot):
        if (digest := planned.instance_digest) not in names:
            continue
        if not is_current(planned.problem, outcome):
            lacking[digest] = f"the runs are of another revision of {planned.problem}"
            continue
        try:
            result = stored_result(store, planned._replace(instance=names[digest]), outcome)
        except (InputError, InvalidSchedule) as error:
            lacking[digest] = str(error).removesuffix(".")
            continue
        run = {"study": planned.study, "variant": planned.variant, "run_id": planned.run_id}
        paths = folder / _INSTANCES / files[digest], folder / files[digest]
        form = run | result.to_dict() | {"problem": planned.problem}
        _write(paths[1], form)  # first, as it marks the other as ours
        _write(paths[0], _form(replace(result.instance, factors=json.loads(planned.factors))))
        example = example or shlex.join(
            ["shoplab", "verify", *map(str, paths), *_asked(result.instance)]
        )
        del lacking[digest]
    by_cause = defaultdict(list)
    for digest, cause in lacking.items():
        by_cause[cause].append(names[digest])
        for stale in folder / _INSTANCES / files[digest], folder / files[digest]:
            stale.unlink(missing_ok=True)
    written = len(names) - len(lacking)
    note(f"{folder} has the best schedule of {written:,} of {counted(len(names), 'instance')}.")
    for cause, some in by_cause.items():
        note(f"No schedule for {counted(len(some), 'instance')} ({listed(some)}): {cause}.")
    if example:
        note(f"To check one: {example}")
    return written


def _best_runs(snapshot: Snapshot) -> Iterator[tuple[PlannedRun, Outcome]]:
    best = snapshot.query(_BEST)
    for start in range(0, len(best), 1000):
        yield from map(to_run, with_epoch_seconds(best.slice(start, 1000)).to_pylist())


def _why_none(runs: dict[str, Any] | None) -> str:
    if runs is None:
        return "no run is stored yet"
    return "the values were taken on trust" if runs["any_ok"] else "all runs failed"


def _file_names(names: dict[str, str]) -> dict[str, str]:
    """A plain name stands for itself, also on a disk that ignores case. Any other gets a hash."""
    uses = Counter(name.lower() for name in names.values())

    def stem(digest: str, name: str) -> str:
        if _PLAIN.fullmatch(name) and uses[name.lower()] == 1:
            return name
        return f"{'-'.join(re.findall('[A-Za-z0-9_]+', name))[:60] or 'instance'}+{digest[:16]}"

    return {digest: f"{stem(digest, name)}.json" for digest, name in names.items()}


def _require_free(folder: Path, file: str) -> None:
    """Only an earlier export is replaced: the folder may hold the user's own files of that name."""
    with suppress(OSError, ValueError, TypeError):
        if list(json.loads((folder / file).read_bytes()))[:3] == ["study", "variant", "run_id"]:
            return
    for path in (path for path in (folder / file, folder / _INSTANCES / file) if path.exists()):
        raise InputError(f"{path} exists, and is not from an earlier export. Give another folder.")


def _form(instance: Instance) -> dict[str, Any]:
    """A file cannot name a user's objective, so it has no best-known value for that either."""
    own = (
        ("objective", "best_known")
        if instance.criterion.origin and not instance.own_problem
        else ()
    )
    return {key: value for key, value in instance.to_dict().items() if key not in own}


def _asked(instance: Instance) -> list[str]:
    """The options of `verify` that name the user's code."""
    if not isinstance(objective := instance.criterion, OwnObjective):
        return []
    source = objective.code.given
    named = (
        source.name if isinstance(source, Source) and ".py:" in source.name else "FILE.py:FUNCTION"
    )
    return ["--problem" if instance.own_problem else "--objective", named]


def _write(path: Path, form: dict[str, Any]) -> None:
    disk.write_bytes(path, json.dumps(form).encode() + b"\n")
