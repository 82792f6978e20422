"""From a file's bytes to text, whatever saved it."""

import codecs
import stat
from pathlib import Path

from solvers.errors import InputError
from solvers.files.recording import recorded

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF8, "utf-8-sig", "UTF-8"),
)
#: For each byte that is not valid as UTF-8, so that a file which mixes the two is read too.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_PIECE = 1 << 20


def read_text(path: Path, limit: int) -> tuple[str, str]:
    """The text with \\n endings, and the name of its encoding. `limit` is in bytes."""
    raw = read_bytes(path, limit)
    try:
        return decode(raw)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    too_large = InputError(f"{path} is too large: the limit is {limit:,} bytes.")
    try:
        with path.open("rb") as file:
            status = path.stat()
            if stat.S_ISREG(status.st_mode) and status.st_size > limit:
                raise too_large
            raw = bytearray()
            while piece := file.read(_PIECE):  # a pipe does not tell its size
                raw += piece
                if len(raw) > limit:
                    raise too_large
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}.") from None
    return recorded(path, bytes(raw))


def decode(raw: bytes) -> tuple[str, str]:
    codec, name = _encoding(raw)
    try:
        text = raw.decode(codec)
    except UnicodeDecodeError:
        if codec != "utf-8":
            raise InputError(f"it starts as {name} but is not. Save it again as UTF-8.") from None
        # Code pages agree on digits and separators, so a wrong guess can only misspell a label.
        text, name = raw.decode("utf-8", "surrogateescape").translate(_WINDOWS), "Windows-1252"
    if "\0" in text:
        raise InputError("it is not a text file. Save it as text in UTF-8.")
    # A mark can be doubled by a second save, and DOS ended a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), name


def _encoding(raw: bytes) -> tuple[str, str]:
    for mark, codec, name in _MARKS:
        if raw.startswith(mark):
            return codec, name
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for zeros, others, codec in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return codec, "UTF-16"
    return "utf-8", "UTF-8"
