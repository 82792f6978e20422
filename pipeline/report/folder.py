"""Puts a report's files in place of the last report's, and loses no file of anyone else."""

import itertools
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solvers.errors import InputError

PAGE = "index.html"
#: Lists what the last report wrote.
_LEDGER = ".shoplab-report"
_OURS = re.compile(r"index\.html|(tables|figures)/[a-z0-9-]+\.(csv|tex|pdf)")


@contextmanager
def replacing(output: Path) -> Iterator[Path]:
    """A draft folder with tables/ and figures/. If all goes well, its files move to `output`."""
    try:
        output.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=output) as name:
            for folder in Path(name), output:
                (folder / "tables").mkdir(exist_ok=True)
                (folder / "figures").mkdir(exist_ok=True)
            yield Path(name)
            _publish(Path(name), output)
    except OSError as error:
        reason = error.strerror or error
        if isinstance(error, FileExistsError | NotADirectoryError):
            reason = f"{error.filename} is not a folder"
        raise InputError(f"Cannot write the report to {output}: {reason}.") from None


def _publish(draft: Path, output: Path) -> None:
    def record(names: set[str]) -> None:
        (draft / _LEDGER).write_text("\n".join(sorted(names)) + "\n", encoding="utf-8")
        (draft / _LEDGER).replace(ledger)

    ledger = output / _LEDGER
    lines = ledger.read_text("utf-8", "replace").splitlines() if ledger.is_file() else []
    earlier = set(filter(_OURS.fullmatch, lines))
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
    record(written)
