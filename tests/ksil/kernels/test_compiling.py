"""A damaged compile cache, and Ctrl-C while compiling."""

import pytest

from tests.ksil.kernels.test_kernels import run_python

SMALL_KERNEL = (
    "import numpy as np; from tests.ksil.kernels.small_kernel import kernel_of_gap as kernel\n"
    "print(kernel(np.zeros((1, 2)), np.array([[3., 4.]])), len(kernel.stats.cache_hits))"
)


def flip_bytes(content):
    return content[:900] + bytes(255 - byte for byte in content[900:1500]) + content[1500:]


@pytest.mark.parametrize(
    "pattern, damage",
    [("*.nbi", lambda content: content[:40]), ("*.nbc", lambda _: b""), ("*.nbc", flip_bytes)],
    ids=["cut index", "empty code", "garbled code"],
)
def test_a_damaged_cache_is_compiled_again(tmp_path, pattern, damage):
    assert run_python(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) == "5.0 0"
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    runs = [run_python(SMALL_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert runs == ["5.0 0", "5.0 1"]


@pytest.mark.slow
def test_ctrl_c_inside_llvm_is_raised_and_the_next_fit_works(tmp_path):
    code = """
import signal, sys, ksil
signal.signal(signal.SIGINT, signal.default_int_handler)
def press_in_a_callback(frame, event, _):
    if frame.f_code.co_name == "_raw_object_cache_notify" and pending:
        pending.clear(), signal.raise_signal(signal.SIGINT)
X, pending = [[0.], [1.], [9.], [8.]], [True]
sys.settrace(press_in_a_callback)
try:
    ksil.KSil(2, init=X[::2]).fit(X)
except KeyboardInterrupt:
    sys.settrace(None)
    is_restored = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    print(is_restored, ksil.KSil(2, init=X[::2]).fit_predict(X))
"""
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "True [0 0 1 1]"


def test_a_compile_is_announced_once_and_only_on_a_terminal(tmp_path):
    code = (
        "import sys; sys.stderr = sys.stdout\n"
        "from ksil.kernels.dispatch import nearest_neighbours; import numpy as np\n"
        "nearest_neighbours(np.eye(3), 1)"
    )
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "first")}
    assert run_python(code, FORCE_COLOR="1", **cache).count("K-Sil is compiling") == 1
    assert run_python(code, FORCE_COLOR="1", **cache) == ""
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path / "second")) == ""


def test_a_small_table_never_loads_the_compiler(tmp_path):
    code = f"""
import sys, ksil
from ksil.kernels.dispatch import in_numpy
from sklearn.datasets import load_wine
with in_numpy(None):
    X = load_wine().data
    result = ksil.cluster(X, report={str(tmp_path / "page.html")!r})
    result.summary(), result.predict(X), ksil.KSil(3).fit(X)
print(result.k, "numba" in sys.modules)
"""
    assert run_python(code) == "3 False"
