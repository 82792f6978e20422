"""Finds the records of a store's studies by id, and remembers the latest that it found."""

import threading
from collections import OrderedDict
from collections.abc import Collection, Sequence

from pipeline.store.manifest import Manifest
from pipeline.store.snapshot import Snapshot
from pipeline.store.study import StoredStudy
from pipeline.study.status import PhaseProgress, phase_progress
from pipeline.tracking.edits import EditedVariant, with_edited_ids
from pipeline.tracking.records import Record, read_records
from pipeline.tracking.summaries import manifest_of, summarise

#: A page of the UI asks for the same runs again and again: once for each metric, and each chart.
_REMEMBERED = 5000


class StudyReader:
    """What it remembers is dropped whenever the study's files change."""

    def __init__(self, study: StoredStudy) -> None:
        self._study = study
        self._lock = threading.Lock()
        self._state: object = None
        self._manifest: Manifest | None = None
        self._summaries: dict[str, Record] | None = None
        self._progress: tuple[object, list[PhaseProgress]] = None, []
        self._records: OrderedDict[tuple[str, bool], Record | None] = OrderedDict()

    def summaries(
        self, snapshot: Snapshot, edited: Sequence[EditedVariant] = ()
    ) -> dict[str, Record]:
        manifest = manifest_of(self._study)
        with self._lock:
            self._follow(snapshot)
            if self._summaries is None or manifest != self._manifest:
                self._summaries = summarise(self._study.name, manifest, snapshot)
                self._manifest = manifest
            return with_edited_ids(self._summaries, edited)

    def progress(self, snapshot: Snapshot, manifest: Manifest) -> list[PhaseProgress]:
        """An open page asks every few seconds. It need not wait for the summaries' lock."""
        state, (known, lines) = (snapshot.paths, manifest.updated_at), self._progress
        if state != known:
            self._progress = state, (lines := phase_progress(self._study))
        return lines

    def find(
        self,
        snapshot: Snapshot,
        run_ids: Collection[str],
        edited: Sequence[EditedVariant],
        curves: bool = False,
    ) -> dict[str, Record]:
        """Runs and summaries. Ids that are not the study's are left out."""
        with self._lock:
            self._follow(snapshot)
            keys = [(each, curves) for each in run_ids if each not in (self._summaries or ())]
            missing = [key[0] for key in keys if key not in self._records]
            read = {each.run_id: each for each in read_records(snapshot, missing, curves)}
            self._records.update(((run_id, curves), read.get(run_id)) for run_id in missing)
            found = {key[0]: record for key in keys if (record := self._records[key])}
            while len(self._records) > _REMEMBERED:
                self._records.popitem(last=False)
        summaries = self.summaries(snapshot, edited) if len(found) < len(run_ids) else {}
        return found | {run_id: summaries[run_id] for run_id in run_ids if run_id in summaries}

    def _follow(self, snapshot: Snapshot) -> None:
        """Quoted values are in no file of runs, but an RDI spans them."""
        manifest = manifest_of(self._study) if snapshot.measure().indexed else None
        if (state := (snapshot.paths, manifest and manifest.quoted)) != self._state:
            self._state, self._summaries = state, None
            self._records.clear()
