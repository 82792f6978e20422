"""The version of the store's format. docs/store.md describes the format."""

from pathlib import Path

from solvers.errors import InputError

FORMAT = 2


def require_known(found: int, path: Path) -> None:
    if found > FORMAT:
        raise InputError(
            f"{path} was written by a newer shoplab, in store format {found}; this one reads "
            f"format {FORMAT}. Upgrade shoplab, or choose another folder with --store."
        )
