"""Portable SIMD for numba: operations on vectors, as LLVM instructions.

Arrays here are flat, and nothing checks bounds. A vector has one lane for each row of a tile,
and supports + − * / with vectors or scalars. `a < b` gives a mask for `select` and `true_lanes`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ksil.kernels.target import TILE_BYTES

INT32 = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int | None = None) -> None:
        self.dtype = dtype
        self.lanes = lanes or TILE_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Vector({dtype}, {self.lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def unpack(builder: Any, packed: Any) -> list[Any]:
    return [builder.extract_value(packed, i) for i in range(len(packed.type.elements))]


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Call a function of LLVM or of the system."""
    signature = ir.FunctionType(result, [arg.type for arg in args])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    return builder.call(function, args)


def operation(define: Callable[..., Any]) -> Any:
    """An intrinsic, from `define(*types) -> (result_type, emit(context, builder, *values))`."""

    def typed(_: Any, *packed: Any) -> Any:
        result, emit = define(*packed)

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            value = emit(context, builder, *unpack(builder, args[0]))
            return context.get_dummy_value() if result is types.void else value

        return result(types.StarArgTuple.from_types(packed)), generate

    typed.__name__, typed.__doc__ = define.__name__, define.__doc__
    return intrinsic(typed)


def pointer_to(context: Any, builder: Any, array_type: Any, array: Any, index: Any, to: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), to.as_pointer())


def load_lanes(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int
) -> Any:
    vector = context.get_value_type(Vector(array_type.dtype, lanes))
    return builder.load(pointer_to(context, builder, array_type, array, index, vector), align=1)


def shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(INT32, len(lanes)), lanes)
    )


def join(builder: Any, parts: list[Any]) -> Any:
    """One vector from a power of two of equal ones."""
    if len(parts) == 1:
        return parts[0]
    halves = join(builder, parts[: len(parts) // 2]), join(builder, parts[len(parts) // 2 :])
    return shuffle(builder, *halves, list(range(2 * halves[0].type.count)))


def transpose_fours(builder: Any, vectors: Any) -> list[Any]:
    """Transpose each 4 × 4 block that four vectors form, four lanes at a time."""
    n = vectors[0].type.count

    def mix(first: Any, second: Any, *pattern: int) -> Any:
        return shuffle(builder, first, second, [i + j for i in range(0, n, 4) for j in pattern])

    transposed = []
    for i in (0, 2):
        top = mix(vectors[0], vectors[1], i, n + i, i + 1, n + i + 1)
        bottom = mix(vectors[2], vectors[3], i, n + i, i + 1, n + i + 1)
        transposed += [mix(top, bottom, j, j + 1, n + j, n + j + 1) for j in (0, 2)]
    return transposed


def spread(context: Any, builder: Any, value: Any, source: Any, vector: Vector) -> Any:
    """A scalar in every lane. A vector is left as it is."""
    if isinstance(source, Vector):
        return value
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    scalar = context.cast(builder, value, source, vector.dtype)
    return shuffle(
        builder, builder.insert_element(empty, scalar, INT32(0)), empty, [0] * vector.lanes
    )


def call_llvm(builder: Any, name: str, *args: Any) -> Any:
    kind = args[0].type
    return call(builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", kind, *args)


def _define_operator(symbol: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    @type_callable(symbol)
    def _(_: Any) -> Any:
        def result(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
            if isinstance(left, Vector) and (right == left or isinstance(right, types.Number)):
                return Vector(types.boolean, left.lanes) if gives_mask else left
            return None

        return result

    @lower_builtin(symbol, Vector, Vector)
    @lower_builtin(symbol, Vector, types.Number)
    def _(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = signature.args
        return emit(builder, args[0], spread(context, builder, args[1], right, left))


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)
_define_operator(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), True)


@operation
def lanes_of(array: Any) -> Any:
    """The rows in a tile of this array's precision, as a compile-time constant."""
    return types.intp, lambda context, *_: context.get_constant(
        types.intp, Vector(array.dtype).lanes
    )


@operation
def full(like: Any, value: Any) -> Any:
    """`value` in every lane, in the precision of the array or vector `like`."""
    vector = Vector(like.dtype)
    return vector, lambda context, builder, _, scalar: spread(
        context, builder, scalar, value, vector
    )


@operation
def load(array: Any, index: Any) -> Any:
    vector = Vector(array.dtype)
    return vector, lambda context, builder, *args: load_lanes(
        context, builder, array, *args, vector.lanes
    )  # type: ignore[call-arg]


@operation
def store(array: Any, index: Any, vector: Any) -> Any:
    """Write the lanes from `index` on. An integer array gets them truncated."""

    def emit(context: Any, builder: Any, data: Any, at: Any, value: Any) -> None:
        if isinstance(array.dtype, types.Integer):
            value = builder.fptosi(value, context.get_value_type(Vector(array.dtype, vector.lanes)))
        builder.store(value, pointer_to(context, builder, array, data, at, value.type), align=1)

    return types.void, emit


@operation
def fma(vector: Any, factor: Any, addend: Any) -> Any:
    """vector · factor + addend, fused where the processor can."""

    def emit(context: Any, builder: Any, *args: Any) -> Any:
        kinds = zip(args, (vector, factor, addend), strict=True)
        return call_llvm(
            builder, "fmuladd", *(spread(context, builder, *pair, vector) for pair in kinds)
        )  # type: ignore[call-arg]

    return vector, emit


@operation
def sqrt(vector: Any) -> Any:
    return vector, lambda _, builder, value: call_llvm(builder, "sqrt", value)


@operation
def select(mask: Any, where_true: Any, where_false: Any) -> Any:
    return where_true, lambda _, builder, *args: builder.select(*args)


@operation
def true_lanes(mask: Any) -> Any:
    """An integer whose bit i is lane i."""

    def emit(context: Any, builder: Any, value: Any) -> Any:
        return builder.zext(builder.bitcast(value, ir.IntType(mask.lanes)), ir.IntType(64))

    return types.int64, emit


@operation
def power_of_two(whole: Any) -> Any:
    """2 ** lane, for lanes that hold whole numbers within the exponent's range."""
    bits = whole.dtype.bitwidth
    fraction_bits, bias = (23, 127) if bits == 32 else (52, 1023)

    def emit(context: Any, builder: Any, value: Any) -> Any:
        # Adding 2 ** fraction_bits moves the biased exponent into the lowest bits.
        moved = builder.fadd(value, value.type([float(2**fraction_bits + bias)] * whole.lanes))
        integers = ir.VectorType(ir.IntType(bits), whole.lanes)
        exponent = builder.shl(
            builder.bitcast(moved, integers), integers([fraction_bits] * whole.lanes)
        )
        return builder.bitcast(exponent, value.type)

    return whole, emit


@operation
def load_column(array: Any, index: Any, stride: Any) -> Any:
    """One feature of a tile's rows, which lie `stride` apart."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, data: Any, at: Any, step: Any) -> Any:
        column = ir.Constant(context.get_value_type(vector), ir.Undefined)
        for lane in range(vector.lanes):
            element = pointer_to(context, builder, array, data, at, column.type.element)
            column = builder.insert_element(column, builder.load(element, align=1), INT32(lane))
            at = builder.add(at, step)
        return column

    return vector, emit


@operation
def load_four_columns(array: Any, index: Any, stride: Any) -> Any:
    """Four neighbouring features of a tile's rows, by 4 × 4 transposes in registers."""
    vector = Vector(array.dtype)
    result, n = types.UniTuple(vector, 4), vector.lanes

    def emit(context: Any, builder: Any, data: Any, at: Any, step: Any) -> Any:
        starts = [builder.add(at, builder.mul(step, step.type(row))) for row in range(n)]
        rows = [load_lanes(context, builder, array, data, start, 4) for start in starts]
        columns = transpose_fours(builder, [join(builder, rows[i::4]) for i in range(4)])
        return context.make_tuple(builder, result, columns)

    return result, emit


@operation
def lane_numbers(like: Any) -> Any:
    """0, 1, 2, … across the lanes."""
    vector = Vector(like.dtype)
    return vector, lambda context, *_: context.get_value_type(vector)(
        list(map(float, range(vector.lanes)))
    )


@operation
def add_to_slots(totals: Any, start: Any, slots: Any, *columns: Any) -> Any:
    """Add each lane's four values to the float64 totals[start + 4 · slot:][:4]."""
    n = slots.lanes

    def emit(
        context: Any, builder: Any, data: Any, at: Any, slot_vector: Any, *values: Any
    ) -> None:
        # With every address in a register, no add has to wait for the store before it.
        indices = builder.fptosi(slot_vector, ir.VectorType(INT32, n))
        base = pointer_to(context, builder, totals, data, at, ir.VectorType(ir.DoubleType(), 4))
        rows = transpose_fours(builder, values)
        for lane in range(n):
            row = shuffle(
                builder, rows[lane % 4], rows[lane % 4], [lane // 4 * 4 + i for i in range(4)]
            )
            if slots.dtype != types.float64:
                row = builder.fpext(row, ir.VectorType(ir.DoubleType(), 4))
            slot = builder.zext(builder.extract_element(indices, INT32(lane)), ir.IntType(64))
            pointer = builder.gep(base, [slot])
            builder.store(builder.fadd(builder.load(pointer, align=1), row), pointer, align=1)

    return types.void, emit


@operation
def add_offset(sums: Any, target: Any, width: Any, array: Any, source: Any, weight: Any) -> Any:
    """sums[target:] += weight · (array[source:] − sums[target + width:]), one register wide."""
    half = Vector(array.dtype, Vector(array.dtype).lanes // 2)

    def emit(
        context: Any, builder: Any, into: Any, to: Any, gap: Any, data: Any, at: Any, scale: Any
    ) -> None:
        center = load_lanes(context, builder, sums, into, builder.add(to, gap), half.lanes)
        offset = builder.fsub(load_lanes(context, builder, array, data, at, half.lanes), center)
        pointer = pointer_to(context, builder, sums, into, to, offset.type)
        factor = spread(context, builder, scale, weight, half)
        total = call_llvm(builder, "fmuladd", offset, factor, builder.load(pointer, align=1))
        builder.store(total, pointer, align=1)

    return types.void, emit


@operation
def prefetch(array: Any, index: Any) -> Any:
    """Ask for this element's cache line. An index past the end is harmless."""

    def emit(context: Any, builder: Any, data: Any, at: Any) -> None:
        pointer = pointer_to(context, builder, array, data, at, ir.IntType(8))
        call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, INT32(0), INT32(3), INT32(1))

    return types.void, emit


@operation
def read(array: Any, index: Any) -> Any:
    """array[index], without the test for a negative index that numba would add to a hot loop."""

    def emit(context: Any, builder: Any, data: Any, at: Any) -> Any:
        element = context.get_value_type(array.dtype)
        return builder.load(pointer_to(context, builder, array, data, at, element), align=1)

    return array.dtype, emit


@operation
def add_at(array: Any, index: Any, amount: Any) -> Any:
    """array[index] += amount, likewise."""

    def emit(context: Any, builder: Any, data: Any, at: Any, value: Any) -> None:
        value = context.cast(builder, value, amount, array.dtype)
        pointer = pointer_to(context, builder, array, data, at, value.type)
        builder.store(builder.fadd(builder.load(pointer), value), pointer)

    return types.void, emit


@operation
def polynomial(x: Any, coefficients: Any) -> Any:
    """By Horner's rule, for a tuple of coefficients from the constant one up."""

    def emit(context: Any, builder: Any, value: Any, packed: Any) -> Any:
        terms = unpack(builder, packed)
        *rest, total = (spread(context, builder, term, types.float64, x) for term in terms)
        for term in reversed(rest):
            total = call_llvm(builder, "fmuladd", total, value, term)
        return total

    return x, emit


@operation
def write(array: Any, index: Any, value: Any) -> Any:
    """array[index] = value, likewise."""

    def emit(context: Any, builder: Any, data: Any, at: Any, new: Any) -> None:
        new = context.cast(builder, new, value, array.dtype)
        builder.store(new, pointer_to(context, builder, array, data, at, new.type))

    return types.void, emit


@operation
def is_single(like: Any) -> Any:
    """Whether this array or vector is float32, as a compile-time constant."""
    return types.boolean, lambda context, *_: context.get_constant(
        types.boolean, like.dtype == types.float32
    )


@operation
def epsilon_of(like: Any) -> Any:
    """The precision's machine epsilon, likewise."""
    epsilon = 2.0**-23 if like.dtype == types.float32 else 2.0**-52
    return types.float64, lambda context, *_: context.get_constant(types.float64, epsilon)


@operation
def line_of(like: Any) -> Any:
    """The elements in a cache line, likewise."""
    return types.intp, lambda context, *_: context.get_constant(
        types.intp, 512 // like.dtype.bitwidth
    )


def _fold(vector: Any, combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, value: Any) -> Any:
        while (n := value.type.count) > 1:
            halves = (
                shuffle(builder, value, value, list(range(i, i + n // 2))) for i in (0, n // 2)
            )
            value = combine(builder, *halves)
        return builder.extract_element(value, INT32(0))

    return vector.dtype, emit


@operation
def lowest_lane(vector: Any) -> Any:
    """The smallest lane of a vector that has no NaN."""
    return _fold(
        vector, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
    )


@operation
def sum_of_lanes(vector: Any) -> Any:
    return _fold(vector, ir.IRBuilder.fadd)
