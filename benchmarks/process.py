"""New Python processes: their time and peak memory, and an earlier release beside this one."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from mmwave_lib.reproduce import _KEEP_MEMORY

RELEASE = "53d4bf8"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
Ask = Callable[[object], list[list[float]]]
_WORKER = _KEEP_MEMORY | ONE_THREAD
_PRINT_PEAK = 'print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))'


def measure(code: str, *arguments: object) -> tuple[float, float]:
    """Seconds on the clock, and the peak memory in MB of the process itself."""
    words = [sys.executable, "-c", f"{code}\n{_PRINT_PEAK}", *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(words, capture_output=True, check=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024


@contextmanager
def released(commit: str = RELEASE) -> Iterator[str]:
    """A folder with the library and the tests of an earlier release, which git takes out of this clone."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "mmwave_lib", "tests"], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield folder


@contextmanager
def by_turns(code: str, places: Sequence[tuple[str, Mapping[str, str]]]) -> Iterator[Ask]:
    """Run this code in each of these folders, with those environment variables added.

    The code answers each line of its input with a line of numbers. What is yielded asks all of them in turn.
    """
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        processes = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", code], cwd=cwd, env=os.environ | env, **pipes))
            for cwd, env in places
        ]

        def ask(process: subprocess.Popen, line: object) -> list[float]:
            print(line, file=process.stdin, flush=True)
            return [float(word) for word in process.stdout.readline().split()]

        yield lambda line: [ask(process, line) for process in processes]


@contextmanager
def side_by_side(code: str, commit: str = RELEASE) -> Iterator[Ask]:
    """`by_turns` for an earlier release and the working tree, each set up as a worker of `reproduce` is."""
    with released(commit) as earlier, by_turns(code, [(earlier, _WORKER), (".", _WORKER)]) as ask:
        yield ask
