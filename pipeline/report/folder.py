"""Puts a report's files in place of the last report's, and loses no file of anyone else."""

import hashlib
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.report.drafts import clear_abandoned_drafts, new_draft
from solvers.errors import InputError

PAGE = "index.html"
#: Lists what the last report wrote and, once that is whole, holds its seal.
_LEDGER = ".shoplab-report"
_OURS = re.compile(r"index\.html|(tables|figures)/[a-z0-9-]+\.(csv|tex|pdf)")


@contextmanager
def replacing(output: Path, basis: str = "") -> Iterator[Path]:
    """A draft folder with tables/ and figures/. If all goes well, its files move to `output`.

    `basis` stands for all that the report is made from.
    """
    try:
        output.mkdir(parents=True, exist_ok=True)
        clear_abandoned_drafts(output)
        with new_draft(output) as draft:
            for folder in draft, output:
                (folder / "tables").mkdir(exist_ok=True)
                (folder / "figures").mkdir(exist_ok=True)
            yield draft
            _publish(draft, output, basis)
    except OSError as error:
        reason = error.strerror or error
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = f"{error.filename} is not a folder"
        raise InputError(f"Cannot write the report to {output}: {reason}.") from None


def holds_report(output: Path, basis: str) -> bool:
    """Whether the folder has the whole report that was made from this basis."""
    try:
        lines = _read_ledger(output)
        present = all((output / name).is_file() for name in filter(_OURS.fullmatch, lines))
        return present and _seal(output / PAGE, basis) in lines
    except OSError:
        return False


def _seal(page: Path, basis: str) -> str:
    return f"seal {hashlib.sha256(basis.encode() + page.read_bytes()).hexdigest()}"


def _read_ledger(output: Path) -> list[str]:
    ledger = output / _LEDGER
    return ledger.read_text("utf-8", "replace").splitlines() if ledger.is_file() else []


def _publish(draft: Path, output: Path, basis: str) -> None:
    def record(names: set[str]) -> None:
        (draft / _LEDGER).write_text("\n".join(sorted(names)) + "\n", encoding="utf-8")
        (draft / _LEDGER).replace(output / _LEDGER)

    seal = _seal(draft / PAGE, basis)
    earlier = set(filter(_OURS.fullmatch, _read_ledger(output)))
    written = {path.relative_to(draft).as_posix() for path in draft.glob("*/*")} | {PAGE}
    for name in written - earlier:
        if (output / name).exists():
            spares = (output / f"{name}.{number}.bak" for number in itertools.count(1))
            (output / name).rename(next(path for path in spares if not path.exists()))
    record(earlier | written)  # first, so that an interruption leaves no file unaccounted for
    for name in sorted(written, key=lambda name: name == PAGE):
        (draft / name).replace(output / name)
    for name in earlier - written:
        (output / name).unlink(missing_ok=True)
    record(written | {seal})
