"""A damaged cache costs one compilation, and never a traceback or a wrong number."""

import importlib.util
import struct
import sys

import numba
import pytest

from solvers.engine import compiling

FACTOR = 0x1234_5678_9ABC
SOURCE = f"def scaled(x):\n    return x * {FACTOR}\n"
DAMAGES = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    # In a data file this is sound machine code, with another result.
    "altered": lambda data: (
        data.replace(struct.pack("q", FACTOR), struct.pack("q", FACTOR + 1))
        if struct.pack("q", FACTOR) in data
        else data[:-20] + b"?" + data[-19:]
    ),
}


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes the same kernel anew, as another process would."""
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path)
    (tmp_path / "tiny.py").write_text(SOURCE)
    spec = importlib.util.spec_from_file_location("tiny", tmp_path / "tiny.py")
    monkeypatch.setitem(sys.modules, "tiny", module := importlib.util.module_from_spec(spec))

    def make():
        spec.loader.exec_module(module)
        return compiling.kernel(module.scaled)

    return make


def result_and_compilations(kernel, argument):
    return kernel(argument), sum(kernel.stats.cache_misses.values())


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"], ids=["index", "data"])
def test_a_damaged_file_is_compiled_again_once(fresh, tmp_path, suffix, damage):
    assert result_and_compilations(fresh(), 3) == (3 * FACTOR, 1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert result_and_compilations(fresh(), 3) == (3 * FACTOR, 1)
    assert result_and_compilations(fresh(), 3) == (3 * FACTOR, 0)


def test_the_code_for_other_arguments_is_not_taken_for_this_one(fresh, tmp_path):
    kernel = fresh()
    kernel(3), kernel(0.5)
    for_whole, for_real = sorted(tmp_path.rglob("*.nbc"))
    for_real.write_bytes(for_whole.read_bytes())
    assert result_and_compilations(fresh(), 0.5) == (FACTOR / 2, 1)


def test_an_edited_constant_is_compiled_again(fresh, tmp_path):
    fresh()(3)
    (tmp_path / "tiny.py").write_text(SOURCE.replace(str(FACTOR), "7"))
    assert result_and_compilations(fresh(), 3) == (21, 1)


def test_a_cache_that_cannot_be_written_is_no_error(fresh, tmp_path):
    fresh()(3)
    (file,) = tmp_path.rglob("*.nbc")
    file.unlink()
    file.mkdir()
    assert result_and_compilations(fresh(), 3) == (3 * FACTOR, 1)


def test_a_folder_that_cannot_be_made_is_not_replaced_by_one_beside_the_source(fresh, tmp_path):
    """There an edit to a callee would go unseen."""
    (tmp_path / "kernels").touch()
    assert [result_and_compilations(fresh(), 3) for _ in "12"] == [(3 * FACTOR, 1)] * 2
    assert not list(tmp_path.rglob("*.nb?"))


@pytest.mark.filterwarnings("ignore:Cannot cache")
def test_nobody_waits_for_code_that_cannot_be_cached(fresh, tmp_path):
    large = "import numpy\nTABLE = numpy.arange(10**6)\ndef scaled(x):\n    return TABLE[x]\n"
    (tmp_path / "tiny.py").write_text(large)
    assert not (kernel := fresh())._cache.is_settled(signature := (numba.int64,))
    assert kernel(3) == 3 and not list(tmp_path.rglob("*.nbc"))
    assert fresh()._cache.is_settled(signature)
