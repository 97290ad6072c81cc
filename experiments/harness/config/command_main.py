"""Runs the command in its arguments, and prints its status, time and peak memory as JSON.

The system counts a parent's memory towards its child's peak, so the parent must be this small.
"""

import json
import subprocess
import sys
import time

SCRATCH_VARIABLE = "KSIL_SCRATCH"  # Names a folder that is removed even if the worker is killed.


def _peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    unit = 1e-6 if sys.platform == "darwin" else 1024e-6
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit


def main() -> None:
    began = time.perf_counter()
    try:
        status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
    except OSError as error:
        sys.exit(str(error))
    seconds = time.perf_counter() - began
    print(json.dumps({"status": status, "seconds": seconds, "peak_mb": _peak_megabytes()}))


if __name__ == "__main__":
    main()
