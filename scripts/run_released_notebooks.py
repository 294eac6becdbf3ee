"""Run the notebooks of each released commit against today's library: a check of our promise of compatibility.

python scripts/run_released_notebooks.py [COMMIT ...]

A notebook passes if it runs to its end, with all its assertions. What it prints may differ. It needs a full clone.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

ROOT = Path(__file__).parents[1]
RELEASES = ("4cde269", "b8188eb", "da3aff4")
# Those that cannot pass: text from the cell that fails, and why. Any other failure in them still counts.
CANNOT_PASS: dict[tuple[str, str], tuple[str, str]] = {}


def failure(notebook: Path) -> CellExecutionError | None:
    """Execute it beside the drawings and the figures of its own release."""
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    try:
        client = NotebookClient(nbformat.read(notebook, 4), kernel)
        client.execute(cwd=str(notebook.parent), cleanup_kc=True, stderr=subprocess.DEVNULL)
    except CellExecutionError as error:
        return error
    return None


def check(commit: str) -> bool:
    """Print a line for each notebook. Returns whether each did as expected."""
    as_expected = True
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        archive = subprocess.check_output(["git", "archive", commit, "notebooks", "figures", "tests/data"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        notebooks = sorted(Path(folder, "notebooks").glob("*.ipynb"))
        for notebook, error in zip(notebooks, pool.map(failure, notebooks), strict=True):
            cell, reason = CANNOT_PASS.get((commit, notebook.stem), ("", ""))
            if error is None:
                verdict = "PASSES, so take it off the list" if reason else "passes"
            elif reason and cell in error.traceback:
                verdict = f"cannot pass: {reason}"
            else:
                verdict = f"FAILS\n{error}"
            as_expected &= verdict.startswith(("passes", "cannot pass"))
            print(f"{commit} {notebook.stem}: {verdict}", flush=True)
    return as_expected


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the notebooks run side by side
    sys.exit(not all([check(commit) for commit in sys.argv[1:] or RELEASES]))
