"""What the compiled loops are written in: a numba type for a tile of 32 floats.

Arithmetic on it becomes SIMD instructions that keep a tile in registers; numba's own
vectoriser pays several times as much on loops this short. LLVM picks the instructions
for the processor at hand.

The loops take points as rows of x, y and weight, padded to whole tiles. A `Link` is
(r, h², s0, step). If r is 0, the loss at ground distance s is a cubic spline in
log(1 + s / s0) / step. If r is negative, the exponent is -r, and each point's least loss
is left out: see `support.precision`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

TILE = 32  # points: enough to pay for pruning them together, and few enough to stay compact
TAG = 1023  # bits enough to number the most UAVs that there may be
Link = tuple[float, float, float, float]
_FLOAT = ir.DoubleType()
_VECTOR = ir.VectorType(_FLOAT, TILE)


class _Tile(types.Type):
    pass


_TYPE = _Tile("tile")
register_model(_Tile)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _arithmetic(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _TYPE if a == b == _TYPE else None)
    lower_builtin(symbol, _Tile, _Tile)(lambda _, code, __, args: getattr(code, instruction)(*args))


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


def _llvm(code: Any, name: str, result: Any, *args: Any, flags: tuple[str, ...] = ()) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return code.call(cgutils.get_or_insert_function(code.module, kind, name), args, fastmath=flags)


def _address(context: Any, code: Any, signature: Any, args: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, code, args[0])
    pointer = cgutils.get_item_pointer(context, code, kind, array, args[1:3])
    return code.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, code: Any, signature: Any, args: Any) -> Any:
        return code.load(_address(context, code, signature, args), align=8, typ=_VECTOR)

    return _TYPE(array, types.intp, types.intp), emit


@intrinsic
def _store(_: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    def emit(context: Any, code: Any, signature: Any, args: Any) -> None:
        code.store(args[3], _address(context, code, signature, args), align=8)

    return types.void(array, types.intp, types.intp, _TYPE), emit


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    def typed() -> Any:
        return signature, lambda _, code, __, args: emit(code, *args)

    by_arity = {
        1: lambda _, a: typed(),
        2: lambda _, a, b: typed(),
        4: lambda _, a, b, c, d: typed(),
    }
    return intrinsic(by_arity[len(signature.args)])


def _splat(code: Any, x: Any) -> Any:
    one = code.insert_element(ir.VectorType(x.type, TILE)(ir.Undefined), x, ir.IntType(32)(0))
    return code.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), TILE)(None))


def _tag(code: Any, a: Any, i: Any) -> Any:
    index = _splat(code, i)
    cleared = code.and_(code.bitcast(a, index.type), _splat(code, i.type(~TAG)))
    return code.bitcast(code.or_(cleared, index), _VECTOR)


def _bits(code: Any, a: Any, b: Any) -> Any:
    mask = code.bitcast(code.fcmp_ordered("<=", a, b), ir.IntType(TILE))
    return code.zext(mask, ir.IntType(64))


def _reduction(name: str, flags: tuple[str, ...], *start: Any) -> Any:
    full = f"llvm.vector.reduce.{name}.v{TILE}f64"
    return _operation(
        types.float64(_TYPE), lambda code, a: _llvm(code, full, _FLOAT, *start, a, flags=flags)
    )


load: Any = _load
"""load(array, row, column): the tile that starts there in a C-ordered array."""
store: Any = _store
splat = _operation(_TYPE(types.float64), _splat)
root = _operation(_TYPE(_TYPE), lambda code, a: _llvm(code, f"llvm.sqrt.v{TILE}f64", _VECTOR, a))
minimum = _operation(
    _TYPE(_TYPE, _TYPE), lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b)
)
maximum = _operation(
    _TYPE(_TYPE, _TYPE), lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b)
)
tagged = _operation(_TYPE(_TYPE, types.int64), _tag)
"""tagged(a, i): a, with i in its last bits, `TAG`. The least of such values tells whose it is."""
where_at_most = _operation(
    _TYPE(_TYPE, _TYPE, _TYPE, _TYPE),
    lambda code, a, b, yes, no: code.select(code.fcmp_ordered("<=", a, b), yes, no),
)
total = _reduction("fadd", ("reassoc",), _FLOAT(-0.0))
least = _reduction("fmin", ("nnan", "nsz"))
at_most = _operation(types.int64(_TYPE, _TYPE), _bits)
"""at_most(a, b): an integer whose bit k says whether a[k] <= b[k]."""
lowest_bit = _operation(types.int64(types.int64), lambda code, a: code.cttz(a, ir.IntType(1)(0)))
