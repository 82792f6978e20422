"""Finds a study file: the user's own, or a ready one that ships with shoplab."""

from pathlib import Path

from pipeline.study.document import MAX_BYTES, Document, parse_document
from solvers.errors import InputError, suggest
from solvers.files.text import read_text

_PACKAGE = Path(__file__).parents[1]
# A wheel holds conf/ inside this package, where it takes no import name; a checkout, beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def ready_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONF.glob("*.yaml"))}


def find_study_file(study: str) -> Path:
    ready = ready_studies()
    for path in Path(study).expanduser(), Path(f"{study}.yaml").expanduser():
        if path.is_file():
            return path
    if found := ready.get(study.removeprefix("conf/").removesuffix(".yaml")):
        return found
    beside = [str(path) for path in sorted(Path(study).parent.glob("*.y*ml"))]
    hint = suggest(study, [*beside, *ready])
    raise InputError(f"{study} is neither a file nor a ready study. {hint}")


def read_document(path: Path) -> Document:
    label = path.name if path.parent == CONF else str(path)
    return parse_document(read_text(path, MAX_BYTES)[0], label)
