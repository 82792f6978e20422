"""What a Run needs beneath Numba's Python: the clocks, and calls to compiled code by its address.

A search that reaches a decoder and an objective through addresses holds none of their code. So it
is compiled once, in seconds, and serves every problem and objective, a user's too.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.experimental import structref
from numba.extending import intrinsic

from solvers.engine.shop import Ints, Shop

INTS = types.int64[::1]
_TABLE, _CUBE = types.int64[:, ::1], types.int64[:, :, ::1]
SHOP = types.NamedTuple(
    [*[types.int64] * 3, _TABLE, INTS, INTS, INTS, _CUBE, _TABLE, _TABLE, INTS, INTS], Shop
)
# The arguments of the functions that a Scoring points to.
MAKESPAN = (SHOP, INTS, INTS)
SCAN = (SHOP, INTS, INTS, types.int64, INTS)
COMPLETE = (SHOP, INTS, INTS, INTS)
REDUCE = (INTS, INTS, INTS)  # also those of `cost`


@cache
def address_of(function: Any, arguments: tuple[Any, ...]) -> int:
    """Compile a kernel that returns an integer, and say where its code is."""
    function.compile(arguments)
    compiled = function.overloads[arguments]
    assert types.unliteral(compiled.signature.return_type) == types.int64
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call_by_address(
    field: str, arguments: tuple[Any, ...], arrange: Callable[..., list[Any]]
) -> Callable[..., Any]:
    """`arrange` makes the call's arguments from the run's fields and the values given."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        run = structref._Utils(context, builder, signature.args[0]).get_data_struct(values[0])
        convention = context.call_conv
        function_type = convention.get_function_type(types.int64, arguments)
        function = builder.inttoptr(getattr(run, field), function_type.as_pointer())
        given = arrange(run, *values[1:])
        status, value = convention.call_function(builder, function, types.int64, arguments, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    return emit


def _for_the_decoder(run: Any, *values: Any) -> list[Any]:
    return [run.shop, run.scratch, *values]


def _for_the_objective(run: Any, jobs: Any, completions: Any) -> list[Any]:
    return [jobs, run.terms, completions]


def _call_makespan(_: Any, run: Any, sequence: Any) -> Any:
    emit = _call_by_address("makespan_address", MAKESPAN, _for_the_decoder)
    return types.int64(run, INTS), emit


def _call_cost(_: Any, run: Any, sequence: Any) -> Any:
    emit = _call_by_address("cost_address", REDUCE, lambda run, jobs: [jobs, run.terms, jobs])
    return types.int64(run, INTS), emit


def _call_scan(_: Any, run: Any, sequence: Any, job: Any, scores: Any) -> Any:
    return types.int64(run, *SCAN[2:]), _call_by_address("scan_address", SCAN, _for_the_decoder)


def _call_complete(_: Any, run: Any, sequence: Any, completions: Any) -> Any:
    emit = _call_by_address("complete_address", COMPLETE, _for_the_decoder)
    return types.int64(run, *COMPLETE[2:]), emit


def _call_reduce(_: Any, run: Any, jobs: Any, completions: Any) -> Any:
    emit = _call_by_address("reduce_address", REDUCE, _for_the_objective)
    return types.int64(run, INTS, INTS), emit


def _slide(_: Any, numbers: Any, source: Any, target: Any, count: Any) -> Any:
    """Copy `count` numbers within an array, from one place to another that may overlap it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(INTS)(context, builder, values[0]).data
        origin, goal = (builder.gep(data, [place]) for place in values[1:3])
        cgutils.raw_memmove(builder, goal, origin, values[3], 8)

    return types.none(INTS, *[types.int64] * 3), emit


def _read_clock(_: Any, clock: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        int32, double = ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([ir.IntType(64)] * 2))
        function_type = ir.FunctionType(int32, [int32, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, function_type, "clock_gettime")
        builder.call(function, [builder.trunc(values[0], int32), timespec])
        whole, nano = (
            builder.sitofp(builder.extract_value(builder.load(timespec), part), double)
            for part in (0, 1)
        )
        return builder.fadd(whole, builder.fmul(nano, double(1e-9)))

    return types.float64(types.int64), emit


call_makespan: Callable[..., int] = intrinsic(_call_makespan)
call_cost: Callable[..., int] = intrinsic(_call_cost)
call_scan: Callable[..., int] = intrinsic(_call_scan)
call_complete: Callable[..., int] = intrinsic(_call_complete)
call_reduce: Callable[..., int] = intrinsic(_call_reduce)
slide: Callable[[Ints, int, int, int], None] = intrinsic(_slide)
read_clock: Callable[[int], float] = intrinsic(_read_clock)
