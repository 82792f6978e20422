"""Numba's cache of compiled functions, made safe against damaged files and full disks."""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_CHECKSUM_BYTES = 32


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """Whatever cannot be loaded is compiled again and saved anew. What cannot be saved is not.

    For a function that Numba has not yet compiled: `function._cache = CheckedCache(py_func)`.
    """

    def __init__(self, py_func: Any) -> None:
        super().__init__(py_func)
        stamp = self._impl.locator.get_source_stamp()
        # With names of their own, since Numba's plain cache could not read these files.
        self._cache_file = _CheckedFiles(
            self.cache_path, f"{self._impl.filename_base}.checked", stamp
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file starts with a checksum: damaged machine code may load well, and compute wrongly."""

    def load(self, key: Any) -> Any:
        # Numba numbers the data files anew after a lost index, and writes the index first. So
        # after an interruption, a name may still hold the code for other argument types.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def _load_index(self) -> Any:
        with suppress(Exception):
            return self._read(self._index_path)
        return {}

    def _save_index(self, index: Any) -> None:
        self._write(self._index_path, index)

    def _load_data(self, name: str) -> Any:
        return self._read(self._data_path(name))

    def _save_data(self, name: str, data: Any) -> None:
        self._write(self._data_path(name), data)

    def _read(self, path: str) -> Any:
        content = Path(path).read_bytes()
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if self._checksum(pickled) != checksum:
            raise OSError(f"{path} is damaged, or from another source or another Numba")
        return pickle.loads(pickled)

    def _write(self, path: str, value: Any) -> None:
        pickled = self._dump(value)
        with self._open_for_write(path) as file:
            file.write(self._checksum(pickled) + pickled)

    def _checksum(self, pickled: bytes) -> bytes:
        origin = repr((self._version, self._source_stamp)).encode()
        return hashlib.sha256(origin + pickled).digest()
