"""The processor that numba compiles for: its features, and its vector width."""

import os
from contextlib import suppress

from llvmlite.binding import get_host_cpu_features


def _features() -> frozenset[str]:
    is_generic = os.environ.get("NUMBA_CPU_NAME") == "generic"
    listing = os.environ.get("NUMBA_CPU_FEATURES", "" if is_generic else None)
    with suppress(RuntimeError):  # LLVM does not know this processor.
        listing = get_host_cpu_features().flatten() if listing is None else listing
    names = [name[1:] for name in (listing or "").split(",") if name.startswith("+")]
    has_avx = os.environ.get("NUMBA_ENABLE_AVX") != "0"
    return frozenset(name for name in names if has_avx or not name.startswith("avx"))


def _register_bytes() -> int:
    if forced := os.environ.get("KSIL_VECTOR_BITS"):
        if forced not in ("128", "256", "512"):
            raise ValueError(f"KSIL_VECTOR_BITS is {forced!r}. It must be 128, 256 or 512.")
        return int(forced) // 8
    return 64 if "avx512f" in FEATURES else 32 if "avx" in FEATURES else 16


FEATURES = _features()
# This sets only the speed: LLVM splits or joins vectors to fit any processor.
REGISTER_BYTES = _register_bytes()
# A tile has as many rows as two registers have lanes.
TILE_BYTES = 2 * REGISTER_BYTES
