"""Numba's cache of compiled functions, made safe against damaged files and full disks."""

import hashlib
import inspect
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    UserProvidedCacheLocator,
)
from numba.core.registry import cpu_target

_CHECKSUM_BYTES = 32


@cache
def cpu_tag() -> str:
    """Stands for the CPU model that this process compiles for, with its features."""
    model = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr(model).encode()).hexdigest()[:12]


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """Whatever cannot be loaded is compiled again and saved anew. What cannot be saved is not.

    For a function that Numba has not yet compiled: `function._cache = CheckedCache(py_func, ...)`.
    """

    def __init__(self, py_func: Any, folder: Path) -> None:
        self._impl_class = lambda function: _InFolder(function, folder)
        super().__init__(py_func)
        # Each CPU model has an index of its own, so models compile at once and lose no entry.
        name = f"{self._impl.filename_base}.{cpu_tag()}"
        self._cache_file = _CheckedFiles(
            self.cache_path, name, self._impl.locator.get_source_stamp()
        )
        self._uncachable = Path(self.cache_path, f"{name}.uncachable")

    def is_settled(self, signature: Any) -> bool:
        """Whether no other process could spare us work: the code is saved, or never can be."""
        with suppress(Exception):
            # NFS remembers that a file was missing, until its folder is opened anew.
            os.close(os.open(self.cache_path, os.O_RDONLY))
            key = self._index_key(signature, cpu_target.target_context.codegen())
            return self._cache_file.load(key) is not None or self._uncachable.exists()
        return False

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if compiled.library.has_dynamic_globals:
                self._impl.locator.ensure_cache_path()
                self._uncachable.touch()
            super().save_overload(signature, compiled)


class _InFolder(CompileResultCacheImpl):  # type: ignore[misc]
    """If the folder cannot be written, Numba would turn to one whose name covers no callee."""

    def __init__(self, function: Any, folder: Path) -> None:
        file, self._lineno = inspect.getfile(function), function.__code__.co_firstlineno
        self._locator = locator = UserProvidedCacheLocator(function, file)
        locator._cache_path = str(folder / locator.get_suitable_cache_subpath(file))
        name = f"{Path(file).stem}.{function.__qualname__}"
        self._filename_base = self.get_filename_base(name, sys.abiflags)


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
