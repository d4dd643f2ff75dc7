"""A numba type for a *tile* of 32 floats, and the operations on it.

Arithmetic on tiles becomes SIMD instructions, and a tile stays in registers. numba's own vectoriser
takes several times as long on loops this short. A kernel uses tiles like this:

    difference = load(table, row, column) - splat(x)
    store(out, row, column, difference * difference)

`+`, `-` and `*` work entry by entry. Nothing checks bounds, so the arrays must be C-ordered, with
rows that are padded to whole tiles. The public operations are listed at the end of this file.

The rest teaches them to numba. An *intrinsic* is a function whose body we write in LLVM's
instructions. It gives numba a signature and an `emit` function, which adds those instructions
through a `builder`. LLVM has vectors of any length, and picks the instructions for the processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

TILE = 32  # points: enough to pay for pruning them together, and few enough to stay compact
TAG = 1023  # a mask of a float's last ten bits: enough to number the most UAVs that there may be
_FLOAT = ir.DoubleType()
_VECTOR = ir.VectorType(_FLOAT, TILE)


def whole_tiles(count: int) -> int:
    """`count`, rounded up to a multiple of `TILE`."""
    return (count + TILE - 1) // TILE * TILE


class _TileType(types.Type):
    pass


_tile = _TileType("tile")


@register_model(_TileType)
class _TileModel(models.PrimitiveModel):
    """Tells numba that a tile is held as one LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define_operator(symbol: Any, instruction: str) -> None:
    """Make a Python operator between two tiles mean an LLVM instruction."""

    @type_callable(symbol)
    def result_type(context: Any) -> Any:
        return lambda a, b: _tile if a == b == _tile else None

    @lower_builtin(symbol, _TileType, _TileType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A pointer to the tile at `array[row, column]`, which are the first three `args`."""
    array, row, column = args[:3]
    kind = signature.args[0]
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, [row, column])
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def _load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _tile(array, types.intp, types.intp), emit


@intrinsic
def _store(typing: Any, array: Any, row: Any, column: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[-1], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, types.intp, _tile), emit


@intrinsic
def _gather(typing: Any, array: Any, row: Any, columns: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = context.make_array(array)(context, builder, args[0])
        indices = context.make_array(columns)(context, builder, args[2])
        tile = _VECTOR(ir.Undefined)
        for k in range(TILE):
            column = builder.load(cgutils.gep(builder, indices.data, k))
            pointer = cgutils.get_item_pointer(context, builder, array, values, [args[1], column])
            tile = builder.insert_element(tile, builder.load(pointer), ir.IntType(32)(k))
        return tile

    return _tile(array, types.intp, columns), emit


def _operation(signature: Any, body: Callable[..., Any]) -> Any:
    """An intrinsic of this signature, whose instructions are `body(builder, *arguments)`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return body(builder, *args)

    # numba reads the number of arguments off the Python function, so each number needs its own.
    definitions = {
        1: lambda typing, a: (signature, emit),
        2: lambda typing, a, b: (signature, emit),
        3: lambda typing, a, b, c: (signature, emit),
        4: lambda typing, a, b, c, d: (signature, emit),
    }
    return intrinsic(definitions[len(signature.args)])


def _call(builder: Any, name: str, result: Any, args: list[Any], flags: tuple[str, ...]) -> Any:
    """Call one of LLVM's own functions for a tile. `flags` say what it may assume."""
    kind = ir.FunctionType(result, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{TILE}f64")
    return builder.call(function, args, fastmath=flags)


def _splat(builder: Any, x: Any) -> Any:
    undefined = ir.VectorType(x.type, TILE)(ir.Undefined)
    first_is_x = builder.insert_element(undefined, x, ir.IntType(32)(0))
    all_from_first = ir.VectorType(ir.IntType(32), TILE)(None)  # a vector of zeros
    return builder.shuffle_vector(first_is_x, first_is_x, all_from_first)


def _root(builder: Any, a: Any) -> Any:
    return _call(builder, "sqrt", _VECTOR, [a], ())


def _minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _where_at_most(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<=", a, b), yes, no)


def _tagged(builder: Any, a: Any, i: Any) -> Any:
    index = _splat(builder, i)
    bits = builder.bitcast(a, index.type)
    cleared = builder.and_(bits, _splat(builder, i.type(~TAG)))
    return builder.bitcast(builder.or_(cleared, index), _VECTOR)


def _total(builder: Any, a: Any) -> Any:
    return _call(builder, "vector.reduce.fadd", _FLOAT, [_FLOAT(-0.0), a], ("reassoc",))


def _least(builder: Any, a: Any) -> Any:
    return _call(builder, "vector.reduce.fmin", _FLOAT, [a], ("nnan", "nsz"))


def _at_most(builder: Any, a: Any, b: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(TILE))
    return builder.zext(mask, ir.IntType(64))


def _lowest_bit(builder: Any, bits: Any) -> Any:
    return builder.cttz(bits, ir.IntType(1)(0))


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fma(a, b, c)


load: Any = _load
"""load(array, row, column): the tile that starts there."""
gather: Any = _gather
"""gather(array, row, columns): the tile of `array[row, columns]`, for 32 indices `columns`."""
store: Any = _store
"""store(array, row, column, tile): write the tile there."""
splat = _operation(_tile(types.float64), _splat)
"""splat(x): a tile with x in every entry."""
root = _operation(_tile(_tile), _root)
"""root(a): the square root of each entry."""
minimum = _operation(_tile(_tile, _tile), _minimum)
"""minimum(a, b): entry by entry."""
maximum = _operation(_tile(_tile, _tile), _maximum)
"""maximum(a, b): entry by entry."""
where_at_most = _operation(_tile(_tile, _tile, _tile, _tile), _where_at_most)
"""where_at_most(a, b, yes, no): `yes` in the entries where a <= b, and `no` in the others."""
tagged = _operation(_tile(_tile, types.int64), _tagged)
"""tagged(a, i): a, with the last bits of each entry, `TAG`, replaced by the integer i."""
total = _operation(types.float64(_tile), _total)
"""total(a): the sum of the entries, in whatever order is fastest."""
least = _operation(types.float64(_tile), _least)
"""least(a): the least entry. None may be NaN."""
at_most = _operation(types.int64(_tile, _tile), _at_most)
"""at_most(a, b): an integer whose bit k says whether a[k] <= b[k]."""
lowest_bit = _operation(types.int64(types.int64), _lowest_bit)
"""lowest_bit(bits): the index of an integer's lowest set bit."""
multiply_add = _operation(types.float64(*[types.float64] * 3), _multiply_add)
"""multiply_add(a, b, c): a b + c for three floats, with only the result rounded."""
