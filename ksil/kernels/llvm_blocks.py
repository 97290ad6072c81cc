"""The vector type, and the LLVM building blocks of `vectors` and `work_queue`."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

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
