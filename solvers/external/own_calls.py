"""Gives a user's cost function an address, at which a compiled search can call it.

The search calls a go-between `(jobs, memory, numbers)`, where `numbers` is a sequence or the
completion times. For a Numba function it is compiled around that function, and for a plain one it
calls back into Python. `memory` holds how many numbers the function failed on, or -1; the address
of the function's data, or of the callback; and then those numbers.
"""

import ctypes
import math
import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from numbers import Real
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from solvers.engine.compiling import tight_kernel
from solvers.engine.native import INTS, REDUCE, address_of
from solvers.engine.records import read_only, read_only_record
from solvers.engine.shop import MAX_HORIZON, NEVER, Ints
from solvers.errors import OwnCodeFailed
from solvers.external.own_code import OwnCode, blaming, plain
from solvers.objectives.objective import Data, Objective

_FAILED, _ADDRESS, _NUMBERS = range(3)
_READ_ONLY = INTS.copy(readonly=True)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class OwnCall:
    """One function on one instance."""

    def __init__(self, code: OwnCode, objective: Objective, data: Data, jobs: int) -> None:
        self._code, self._objective = code, objective
        self._function, self._record = code.function, read_only_record(data)
        self._error: BaseException | None = None
        self.memory = np.full(_NUMBERS + jobs, -1, np.int64)
        with code.surroundings(), blaming(self._function):
            compiled = _go_between(self._function, numba.typeof(self._record), objective.decimals)
        self._held: Any  # what the address points to
        if compiled:
            self._held = _as_numba_holds_it(self._record)
            self._go_between, self.memory[_ADDRESS] = compiled, self._held.ctypes.data
        else:
            self._held = _CALLBACK(self._called_back)
            self._go_between = _call_python
            self.memory[_ADDRESS] = ctypes.cast(self._held, ctypes.c_void_p).value or 0
        self.address = address_of(self._go_between, REDUCE)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """A failure of the function comes before whatever the search made of it."""
        with self._code.surroundings():
            try:
                yield
            finally:
                if self.memory[_FAILED] >= 0:
                    self._explain(self.memory[_NUMBERS:][: self.memory[_FAILED]].copy())

    def score(self, numbers: Ints) -> int:
        """Computed afresh, and twice."""
        numbers = np.array(numbers, np.int64)
        with self.in_use():
            first, second = (self._go_between(numbers, self.memory, numbers) for _ in "12")
        if first != second:
            values = map(self._objective.value_of, (first, second))
            raise OwnCodeFailed.unsteady(self._objective.origin, *values)
        if self._go_between is not _call_python:
            self._require_valid_indices(numbers)
        return int(first)

    def _require_valid_indices(self, numbers: Ints) -> None:
        """Numba reads beyond the end of an array without a word, and Python does not."""
        with self._code.surroundings(), blaming(self._function), np.errstate(all="ignore"):
            try:
                plain(self._function)(self._record, read_only(numbers))
            except IndexError:
                raise
            except Exception:  # it need not work uncompiled
                pass

    def _called_back(self, length: int) -> int:
        try:
            numbers = read_only(self.memory[_NUMBERS : _NUMBERS + length].copy())
            return self._to_score(self._function(self._record, numbers))
        except BaseException as error:
            self._error = error
            return NEVER

    def _to_score(self, value: Any) -> int:
        objective = self._objective
        if not isinstance(value, int | float | Real) or not math.isfinite(value):
            fault = "which is not a finite number"
        elif abs(score := float(value) * 10.0**objective.decimals) >= MAX_HORIZON:
            fault = "which is too large to be exact. Use a larger unit, or fewer `decimals`"
        elif not objective.decimals and not score.is_integer():
            fault = "which is not whole. Declare how many decimals count, as in decimals=3"
        else:
            return round(score)
        given = reprlib.repr(value.item() if isinstance(value, np.generic) else value)
        raise OwnCodeFailed(f"{objective.origin} gave {given}, {fault}.")

    def _explain(self, numbers: Ints) -> None:
        """Compiled code knows no lines, and NumPy only warns, so try again in strict Python."""
        if isinstance(self._error, KeyboardInterrupt):
            raise self._error
        try:
            with blaming(self._function):
                if self._error and not isinstance(self._error, OwnCodeFailed):
                    raise self._error
                with np.errstate(divide="raise", invalid="raise", over="raise"):
                    self._to_score(plain(self._function)(self._record, read_only(numbers)))
                if self._error:
                    raise self._error
                self._to_score(self._function(self._record, read_only(numbers)))
            raise OwnCodeFailed.unsteady(self._objective.origin, "no usable value", "one")
        except OwnCodeFailed as failure:
            listed = " ".join(map(str, numbers[:200].tolist())) + " ..." * (len(numbers) > 200)
            raise OwnCodeFailed(f"{failure}\nIt was given: {listed}") from failure.__cause__


def _as_numba_holds_it(record: Any) -> Ints:
    """Each array as its owner, parent, size, item size, address, shape and strides."""
    words: list[int] = []
    for part in record:
        if isinstance(part, np.ndarray):
            words += [0, 0, part.size, part.itemsize, part.ctypes.data, *part.shape, *part.strides]
        else:
            words.append(int(np.array(part).view(np.int64)))
    return np.array(words, np.int64)


@cache
def _go_between(function: Any, record_type: Any, decimals: int) -> Any:
    """None unless Numba compiles the function to one that returns a number."""
    if not isinstance(function, CPUDispatcher) or function.targetoptions.get("forceobj"):
        return None
    function.compile(arguments := (record_type, _READ_ONLY))
    if not isinstance(function.overloads[arguments].signature.return_type, types.Number):
        return None
    factor = 10.0**decimals

    def load_data(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = builder.inttoptr(values[0], context.get_data_type(record_type).as_pointer())
            return context.unpack_value(builder, record_type, pointer)

        return record_type(types.int64), emit

    data_at = intrinsic(load_data)

    def go_between(jobs: Ints, memory: Ints, numbers: Ints) -> int:
        try:
            score = float(function(data_at(memory[_ADDRESS]), _lend(numbers))) * factor
        except Exception:
            score = math.nan
        if abs(score) < MAX_HORIZON and (decimals > 0 or score == np.rint(score)):
            return int(np.rint(score))
        return _fail(memory, numbers)

    return numba.njit(nogil=True, no_cfunc_wrapper=True)(go_between)


def _lend_array(_: Any, numbers: Any) -> Any:
    """Read-only, and with no owner, so that no reference to it is counted."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(INTS)(context, builder, values[0])
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()

    return _READ_ONLY(INTS), emit


def _call_pointer(_: Any, address: Any, argument: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        function = builder.inttoptr(values[0], ir.FunctionType(word, [word]).as_pointer())
        return builder.call(function, [values[1]])

    return types.int64(types.int64, types.int64), emit


_lend: Callable[[Ints], Ints] = intrinsic(_lend_array)
_call_back: Callable[[int, int], int] = intrinsic(_call_pointer)


@tight_kernel
def _fail(memory: Ints, numbers: Ints) -> int:
    if memory[_FAILED] < 0:
        memory[_FAILED] = len(numbers)
        for place in range(len(numbers)):
            memory[_NUMBERS + place] = numbers[place]
    return NEVER


@tight_kernel
def _call_python(jobs: Ints, memory: Ints, numbers: Ints) -> int:
    if memory[_FAILED] >= 0:
        return NEVER
    for place in range(len(numbers)):
        memory[_NUMBERS + place] = numbers[place]
    score = _call_back(memory[_ADDRESS], len(numbers))
    return _fail(memory, numbers) if score == NEVER else score
