"""Vectors for kernels: 16 or 32 numbers, the lanes, on which each operation works at once.

Arithmetic and comparisons are written as for numbers, and a number beside a vector stands for
itself in every lane. The lane counts are fixed and LLVM splits a vector to fit the CPU, so results
are the same on AVX-512, AVX2, SSE and NEON. Nothing here checks an index.

None stands for an array of zeros, or for a mask that holds in no lane, and costs nothing. So one
kernel is compiled for shops with and without setups, say, and is as fast as two would be.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

Lanes: TypeAlias = Any
Rows: TypeAlias = NDArray[Any]

_CACHE_LINE = 64

#: Widens a lane's number. It also hides a literal, for which Numba would compile callees anew.
as_int = cast(Callable[[Any], int], np.int64)


def rows(shape: tuple[int, ...], dtype: DTypeLike) -> Rows:
    """An empty array that starts on a cache line, since vectors that straddle one are slower."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"{dtype}x{count}")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def _kind(*given: Any) -> Any:
    return next((each for each in given if isinstance(each, LanesType)), None)


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: LanesType) -> Any:
    if isinstance(given, LanesType):
        return value
    vector, int32 = context.get_value_type(kind)(ir.Undefined), ir.IntType(32)
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(vector, number, int32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(int32, kind.count)(None))


def _define(function: Any, whole: str, real: str = "", *, compare: str = "") -> None:
    """Let a function of two numbers take vectors. `whole` and `real` name LLVM's instruction."""

    def typer(left: Any, right: Any) -> Any:
        kind = _kind(left, right)
        return LanesType(types.boolean, kind.count) if kind and whole == "compare" else kind

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _kind(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        left, right = (_spread(context, builder, *pair, kind) for pair in pairs)
        floating = isinstance(kind.dtype, types.Float)
        if not compare:
            if floating:  # "no signed zeros" lets LLVM drop x + 0, and changes no other result
                return getattr(builder, real)(left, right, flags=["nsz"])
            return getattr(builder, whole)(left, right)
        signed = builder.icmp_signed if getattr(kind.dtype, "signed", 0) else builder.icmp_unsigned
        holds = (builder.fcmp_ordered if floating else signed)(compare, left, right)
        return holds if whole == "compare" else builder.select(holds, left, right)

    type_callable(function)(lambda _: typer)
    for pair in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *pair)(emit)


def maximum(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError("only kernels have vectors")


def minimum(left: Lanes, right: Lanes) -> Lanes:
    raise NotImplementedError("only kernels have vectors")


for _name in "add", "sub", "mul":
    _define(getattr(operator, _name), _name, f"f{_name}")
    _define(getattr(operator, f"i{_name}"), _name, f"f{_name}")
for _name, _sign in ("lt", "<"), ("le", "<="), ("gt", ">"), ("eq", "=="):
    _define(getattr(operator, _name), "compare", compare=_sign)
_define(operator.truediv, "", "fdiv")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(maximum, "select", compare=">")
_define(minimum, "select", compare="<")


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(definition)  # type: ignore[no-any-return]


def _address(context: Any, builder: Any, signature: Any, values: Any, element: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, element.as_pointer()), [values[1]])


def _load(array: Any, count: int) -> Any:
    if array == types.none:
        return types.int64(array, types.intp), lambda *_: ir.IntType(64)(0)
    kind = LanesType(array.dtype, count) if count > 1 else array.dtype

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_value_type(kind)
        return builder.load(_address(context, builder, signature, values, element), align=1)

    return kind(array, types.intp), emit


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    builder.store(values[2], _address(context, builder, signature, values, values[2].type), align=1)


@_intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index], without Numba's test for a negative index."""
    return _load(array, 1)


@_intrinsic
def put(_: Any, array: Any, index: Any, number: Any) -> Any:
    """array.flat[index] = number, likewise."""
    return types.void(array, types.intp, array.dtype), _emit_store


@_intrinsic
def load16(_: Any, array: Any, row: Any) -> Any:
    """array.reshape(-1, 16)[row]"""
    return _load(array, 16)


@_intrinsic
def load32(_: Any, array: Any, row: Any) -> Any:
    """array.reshape(-1, 32)[row]"""
    return _load(array, 32)


@_intrinsic
def load32_from(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + 32]"""
    kind = LanesType(array.dtype, 32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values, context.get_value_type(array.dtype))
        whole = builder.bitcast(first, context.get_value_type(kind).as_pointer())
        return builder.load(whole, align=1)

    return kind(array, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    """The reverse of a load."""
    assert vector.dtype == array.dtype
    return types.void(array, types.intp, vector), _emit_store


@_intrinsic
def full(_: Any, like: Any, number: Any) -> Any:
    """A vector of the same type, with this number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[1], number, like)

    return like(like, number), emit


@_intrinsic
def where(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    """As numpy.where. At least one of the two choices is a vector."""
    kind = _kind(then, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = (values[1], then), (values[2], otherwise)
        choices = [_spread(context, builder, *pair, kind) for pair in pairs]
        return choices[1] if mask == types.none else builder.select(values[0], *choices)

    return kind(mask, then, otherwise), emit


@_intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A comparison's outcome as a whole number: bit k is lane k."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), emit


@_intrinsic
def log2(_: Any, vector: Any) -> Any:
    """The logarithm of positive reals to within 0.01, from their bits and so alike on all CPUs."""
    width = vector.dtype.bitwidth
    fraction_bits, bias = {32: (23, 127), 64: (52, 1023)}[width]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, whole = values[0].type, ir.VectorType(ir.IntType(width), vector.count)
        raw, unit = builder.bitcast(values[0], whole), real(2.0**-fraction_bits)
        fraction = builder.sitofp(builder.and_(raw, whole(2**fraction_bits - 1)), real)
        fraction = builder.fmul(fraction, unit)
        line = builder.fmul(
            builder.sitofp(builder.sub(raw, whole(bias << fraction_bits)), real), unit
        )
        bulge = builder.fmul(builder.fmul(fraction, real(0.346)), builder.fsub(real(1.0), fraction))
        return builder.fadd(line, bulge)

    return vector(vector), emit


@_intrinsic
def widen(_: Any, vector: Any, like: Any) -> Any:
    """Whole numbers that are not negative, in the type of `like`, which is at least as wide."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(values[0], context.get_value_type(like))

    return like(vector, like), emit


@_intrinsic
def load8(_: Any, array: Any, row: Any) -> Any:
    """array.reshape(-1, 8)[row]"""
    return _load(array, 8)


@_intrinsic
def load_like(_: Any, array: Any, row: Any, like: Any) -> Any:
    """The load of as many lanes as `like` has."""
    signature, emit = _load(array, like.count)
    return signature.return_type(array, types.intp, like), emit


@_intrinsic
def lane_count(_: Any, vector: Any) -> Any:
    return types.int64(vector), lambda *_: ir.IntType(64)(vector.count)


@_intrinsic
def lane_numbers(_: Any, like: Any) -> Any:
    """A vector of the same type, with k in lane k."""
    return like(like), lambda _, __, ___, values: values[0].type(list(range(like.count)))


@_intrinsic
def least_of(_: Any, vector: Any) -> Any:
    """min(vector), for whole numbers that are not negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = values[0]
        while half := found.type.count // 2:
            low, high = (_pick(builder, (found, found), range(k, k + half)) for k in (0, half))
            found = builder.select(builder.icmp_unsigned("<", low, high), low, high)
        return builder.extract_element(found, ir.IntType(32)(0))

    return vector.dtype(vector), emit


@_intrinsic
def lowest_bit(_: Any, number: Any) -> Any:
    """Which bit is the lowest that is set: of `bits`, the first lane that holds."""
    return number(number), lambda _, builder, __, values: builder.cttz(*values, ir.IntType(1)(0))


def _pick(builder: Any, pair: Any, lanes: Any) -> Any:
    """Lanes of two vectors, which are numbered through both."""
    picked = list(lanes)
    return builder.shuffle_vector(*pair, ir.VectorType(ir.IntType(32), len(picked))(picked))


@_intrinsic
def reverse(_: Any, vector: Any) -> Any:
    """vector[::-1]"""
    lanes = range(vector.count)[::-1]
    return vector(vector), lambda _, builder, __, values: _pick(builder, values * 2, lanes)


@_intrinsic
def full_of_last(_: Any, vector: Any) -> Any:
    """full(vector, vector[-1])"""
    lanes = [vector.count - 1] * vector.count
    return vector(vector), lambda _, builder, __, values: _pick(builder, values * 2, lanes)


@_intrinsic
def slide(_: Any, vector: Any, following: Any) -> Any:
    """[*vector[1:], following[0]]"""
    lanes = range(1, vector.count + 1)
    return vector(vector, vector), lambda _, builder, __, values: _pick(builder, values, lanes)


@_intrinsic
def running_maximum(_: Any, vector: Any) -> Any:
    """As numpy.maximum.accumulate, for whole numbers that are not negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found, count = values[0], vector.count
        for power in range(count.bit_length() - 1):
            lanes = range(count - 2**power, 2 * count - 2**power)
            earlier = _pick(builder, (found.type(None), found), lanes)
            found = builder.select(builder.icmp_unsigned(">", found, earlier), found, earlier)
        return found

    return vector(vector), emit


@_intrinsic
def columns(_: Any, array: Any, rows: Any, first: Any, shift: Any) -> Any:
    """array.reshape(-1, 8)[rows.flat[first : first + 16] + shift].T, as 8 vectors of 16 lanes."""
    kind = types.UniTuple(LanesType(array.dtype, 16), 8)
    # Three rounds of interleaving transpose 8 by 8 numbers. Each half of a vector does its own.
    zips = [
        [half + side + lane // 2 + 16 * (lane % 2) for half in (0, 8) for lane in range(8)]
        for side in (0, 4)
    ]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def row(lane: int) -> Any:
            place = builder.add(values[2], values[2].type(lane))
            number = _load(rows, 1)[1](context, builder, types.void(rows), [values[1], place])
            operands = [values[0], builder.add(number, values[3])]
            return _load(array, 8)[1](context, builder, signature, operands)

        found = [_pick(builder, (row(lane), row(lane + 8)), range(16)) for lane in range(8)]
        for _ in range(3):
            found = [_pick(builder, found[k::4], lanes) for k in range(4) for lanes in zips]
        return context.make_tuple(builder, kind, found)

    return kind(array, rows, types.intp, types.intp), emit
