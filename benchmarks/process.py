"""The time and peak memory of a new Python process."""

import subprocess
import sys
import time

_PRINT_PEAK = 'print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))'


def measure(code: str, *arguments: object) -> tuple[float, float]:
    """Seconds on the clock, and the peak memory in MB of the process itself."""
    words = [sys.executable, "-c", f"{code}\n{_PRINT_PEAK}", *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(words, capture_output=True, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024
