"""What a Run needs beneath Numba's Python: the clocks, and calls to a decoder by its address.

A search that reaches its decoder through an address holds none of the decoder's code. So it is
compiled once, in seconds, and serves all four flow shops.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.experimental import structref
from numba.extending import intrinsic

from solvers.engine.shop import Shop

INTS = types.int64[::1]
_TABLE, _CUBE = types.int64[:, ::1], types.int64[:, :, ::1]
SHOP = types.NamedTuple(
    [*[types.int64] * 3, _TABLE, INTS, INTS, INTS, _CUBE, _TABLE, _TABLE, INTS, INTS], Shop
)
#: makespan(shop, scratch, sequence) and scan(shop, scratch, sequence, job, makespans)
MAKESPAN = (SHOP, INTS, INTS)
SCAN = (SHOP, INTS, INTS, types.int64, INTS)


@cache
def address_of(function: Any, arguments: tuple[Any, ...]) -> int:
    """Compile a kernel that returns an integer, and say where its code is."""
    function.compile(arguments)
    compiled = function.overloads[arguments]
    assert compiled.signature.return_type == types.int64
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _call_by_address(field: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        run = structref._Utils(context, builder, signature.args[0]).get_data_struct(values[0])
        function_type = context.call_conv.get_function_type(types.int64, arguments)
        function = builder.inttoptr(getattr(run, field), function_type.as_pointer())
        given = [run.shop, run.scratch, *values[1:]]
        return context.call_conv.call_function(builder, function, types.int64, arguments, given)[1]

    return emit


def _call_makespan(_: Any, run: Any, sequence: Any) -> Any:
    return types.int64(run, *MAKESPAN[2:]), _call_by_address("makespan_address", MAKESPAN)


def _call_scan(_: Any, run: Any, sequence: Any, job: Any, makespans: Any) -> Any:
    return types.int64(run, *SCAN[2:]), _call_by_address("scan_address", SCAN)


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
call_scan: Callable[..., int] = intrinsic(_call_scan)
read_clock: Callable[[int], float] = intrinsic(_read_clock)
