"""A file that the user asked for, such as an export or an archive."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from solvers.errors import InputError


def require_output_file(output: Path, suffixes: Sequence[str], studies: Path) -> None:
    """Refuse a wrong suffix, a folder, and any place in the store's folder of studies."""
    if output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: the name must end in {' or '.join(suffixes)}.")
    if output.is_dir():
        raise InputError(f"{output} is a folder. Give the name of a file.")
    if output.resolve().is_relative_to(studies.resolve()):
        raise InputError(f"{output} is among the store's own files. Write it elsewhere.")


@contextmanager
def writing_to(output: Path) -> Iterator[None]:
    """Turns the errors that come from a bad choice of path into a message."""
    try:
        yield
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{output} cannot be written: {error.strerror}.") from error
