"""Vector operations on bytes, four to each 32-bit lane."""

from typing import Any

from llvmlite import ir
from numba import types

from ksil.kernels.llvm_blocks import INT32, Vector, call, join, operation, shuffle, spread
from ksil.kernels.target import FEATURES, REGISTER_BYTES

_BITS, _LANES = 8 * REGISTER_BYTES, REGISTER_BYTES // 4
_WORDS = ir.VectorType(INT32, _LANES)
_HALVES = ir.VectorType(ir.IntType(16), 2 * _LANES)
_BYTES = ir.VectorType(ir.IntType(8), 4 * _LANES)
_HAS_DOT = "avx512vnni" in FEATURES or ("avxvnni" in FEATURES and _BITS < 512)
_HAS_DOT &= _BITS < 512 or "avx512bw" in FEATURES
_PAIRWISE = {
    ("avx512bw", 512): ("avx512.pmaddubs.w.512", "avx512.pmaddw.d.512"),
    ("avx2", 256): ("avx2.pmadd.ub.sw", "avx2.pmadd.wd"),
    ("ssse3", 128): ("ssse3.pmadd.ub.sw.128", "sse2.pmadd.wd"),
}
_PAIRS = next((_PAIRWISE[name, _BITS] for name in FEATURES if (name, _BITS) in _PAIRWISE), None)
# The signed bytes' largest size. Beyond 63, a pair of products would overflow its 16 bits.
SIGNED_LIMIT = 63 if _PAIRS and not _HAS_DOT else 127


def _dot_register(builder: Any, total: Any, unsigned: Any, signed: Any) -> Any:
    if _HAS_DOT:
        return call(builder, f"llvm.x86.avx512.vpdpbusd.{_BITS}", _WORDS, total, unsigned, signed)
    unsigned, signed = builder.bitcast(unsigned, _BYTES), builder.bitcast(signed, _BYTES)
    if _PAIRS:
        pairs = call(builder, f"llvm.x86.{_PAIRS[0]}", _HALVES, unsigned, signed)
        ones = _HALVES([1] * _HALVES.count)
        return builder.add(total, call(builder, f"llvm.x86.{_PAIRS[1]}", _WORDS, pairs, ones))
    wide = ir.VectorType(INT32, _BYTES.count)
    products = builder.mul(builder.zext(unsigned, wide), builder.sext(signed, wide))
    for byte in range(4):
        lanes = list(range(byte, _BYTES.count, 4))
        total = builder.add(total, shuffle(builder, products, products, lanes))
    return total


@operation
def dot_bytes(total: Any, unsigned: Any, word: Any) -> Any:
    """Add to each lane the dot product of its four unsigned bytes with `word`'s signed ones."""

    def emit(context: Any, builder: Any, sums: Any, codes: Any, scalar: Any) -> Any:
        signed = spread(context, builder, scalar, word, Vector(types.int32, _LANES))
        registers = []
        for first in range(0, total.lanes, _LANES):
            lanes = list(range(first, first + _LANES))
            own = (shuffle(builder, vector, vector, lanes) for vector in (sums, codes))
            registers.append(_dot_register(builder, *own, signed))  # type: ignore[call-arg]
        return join(builder, registers)

    return total, emit


@operation
def as_floats(whole: Any) -> Any:
    floats = Vector(types.float32)
    return floats, lambda context, builder, value: builder.sitofp(
        value, context.get_value_type(floats)
    )


@operation
def with_tag(floats: Any, mask: Any, tag: Any) -> Any:
    """Each float32 lane, with `tag` in the place of the low bits that `mask` has."""
    whole = Vector(types.int32)

    def emit(context: Any, builder: Any, value: Any, low: Any, number: Any) -> Any:
        bits = builder.bitcast(value, context.get_value_type(whole))
        bits = builder.and_(bits, builder.not_(spread(context, builder, low, mask, whole)))
        bits = builder.or_(bits, spread(context, builder, number, tag, whole))
        return builder.bitcast(bits, value.type)

    return floats, emit
