"""The one writer of a study.

Every change goes the same way: new files are synced and put in place, the list of live files is
replaced, and then what it no longer names is deleted. A crash between any two steps loses nothing.
"""

import errno
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import NamedTuple, Self

from pipeline.store import compaction, disk, lock
from pipeline.store.listing import CURRENT, SHELVES, write_listing
from pipeline.store.manifest import Manifest
from pipeline.store.parts import GROUP_ROWS, Draft, Part, flaw, is_outdated, write_draft
from pipeline.store.recovery import Note, recover, set_aside, sweep
from pipeline.store.reusable import Reusable
from pipeline.store.rows import Outcome, PlannedRun
from pipeline.store.schema import to_table
from pipeline.store.study import MANIFESTS, StoredStudy
from pipeline.store.supersede import split_off
from solvers.errors import InputError
from solvers.faults import reason


class _Merge(NamedTuple):
    shelf: str
    draft: Future[Draft]


class StudyWriter:
    """A context manager that holds the study's lock. Use it from one thread."""

    def __init__(
        self,
        study: StoredStudy,
        reusable: Callable[[set[str], set[str], bool], Reusable],
        note: Note,
    ) -> None:
        self.study, self.reusable, self._note = study, reusable, note
        self._folder = study.folder
        self._buffer: list[tuple[PlannedRun, Outcome]] = []
        self._merge: _Merge | None = None
        self._is_upgraded = False
        self._merge_from = 0  # after a failed merge, the write at which to try again

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                resources.enter_context(lock.holding(self._folder, self.study.name))
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise
                raise InputError(
                    f"{self._folder} cannot be written: {reason(error)}. "
                    "Choose another folder with --store or SHOPLAB_STORE."
                ) from error
            self._listing = self._published = recover(self._folder, self.study.name, self._note)
            self._merger = resources.enter_context(ThreadPoolExecutor(1, "compaction"))
            self._resources = resources.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        with self._resources:
            try:
                self.flush()
            except OSError:
                if kind is None:  # else the first error is the one to see
                    raise
            with suppress(OSError):  # the runs are safe, and tidying needs room
                self._finish_merge()
                for shelf in SHELVES:
                    while not kind and self._start_merge(shelf, closing=True):
                        self._finish_merge()
                self._publish()
                sweep(self._folder, self._published)

    def stored(self) -> dict[str, float | None]:
        self.flush()
        return self.study.stored()

    @property
    def has_unwritten_runs(self) -> bool:
        return bool(self._buffer)

    def append(self, planned: PlannedRun, outcome: Outcome) -> None:
        """The run_id must not be among the current runs."""
        self._buffer.append((planned, outcome))
        if len(self._buffer) >= GROUP_ROWS:
            self.flush()

    def flush(self) -> None:
        """Once this returns, the appended runs outlive any crash. If it raises, try it again."""
        if self._buffer:
            self._upgrade()
            number = self._listing.writes + 1
            draft = write_draft(self._folder, [to_table(self._buffer)], number, number, 0)
            self._put(CURRENT, draft, takes_buffer=True)
        self._publish()
        if self._merge and self._merge.draft.done():
            self._finish_merge()
        if self._merge is None:
            self._start_merge(CURRENT, closing=False)

    def supersede(self, run_ids: Collection[str]) -> None:
        """Take runs out of the current ones, all at once, and keep them in the store."""
        if not run_ids:
            return
        self.flush()
        self._finish_merge()
        self._upgrade()
        try:
            self._listing = split_off(self._folder, self._listing, run_ids)
        except compaction.Unreadable as error:
            self._drop(CURRENT, error.part)
            self.supersede(run_ids)
        self._publish()

    def save(self, manifest: Manifest) -> None:
        data = disk.seal(manifest.model_dump(mode="json"))
        text = manifest.text.encode("utf-8", "backslashreplace")
        disk.write_bytes(self.study.documents / "study.yaml", text)
        for name in MANIFESTS:
            disk.write_bytes(self._folder / name, data)

    def _upgrade(self) -> None:
        """Rewrite files of an earlier format, since other tools cannot read a mixture of both."""
        if self._is_upgraded:
            return
        self._finish_merge()
        for shelf in SHELVES:
            folder = self._folder / shelf
            for part in self._listing.parts[shelf]:
                if flaw(folder, part):
                    self._drop(shelf, part)
                elif is_outdated(folder / part.name):
                    self._put(shelf, compaction.merge(folder, [part]))
        self._is_upgraded = True

    def _publish(self) -> None:
        if self._listing is not self._published:
            write_listing(self._folder, self._listing)
            self._published = self._listing
            sweep(self._folder, self._published)

    def _put(self, shelf: str, draft: Draft, takes_buffer: bool = False) -> None:
        try:
            new = draft.place(self._folder / shelf)
        finally:
            draft.path.unlink(missing_ok=True)
        kept = [part for part in self._listing.parts[shelf] if not new.covers(part)]
        listing = self._listing.with_parts(shelf, [*kept, new])
        # One statement, so that not even Ctrl-C finds a run both in a file and in the buffer.
        self._listing, self._buffer = listing, [] if takes_buffer else self._buffer

    def _drop(self, shelf: str, part: Part) -> None:
        set_aside(self._folder, shelf, part, self._note)
        kept = [each for each in self._listing.parts[shelf] if each != part]
        self._listing = self._listing.with_parts(shelf, kept)

    def _start_merge(self, shelf: str, closing: bool) -> bool:
        parts, folder = self._listing.parts[shelf], self._folder / shelf
        if self._listing.writes < self._merge_from:
            return False
        chosen = compaction.due([compaction.size(folder, part) for part in parts], closing)
        if chosen:
            self._merge = _Merge(
                shelf, self._merger.submit(compaction.merge, folder, parts[chosen])
            )
        return chosen is not None

    def _finish_merge(self) -> None:
        if self._merge is None:
            return
        (shelf, draft), self._merge = self._merge, None
        try:
            self._put(shelf, draft.result())
        except compaction.Unreadable as error:
            self._drop(shelf, error.part)
        except OSError:  # a disk too full for a merge may still have room for runs
            self._merge_from = self._listing.writes + compaction.FAN_IN
        self._publish()
