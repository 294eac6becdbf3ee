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

ROOT = Path(__file__).parents[1]
RELEASES = ("4cde269", "b8188eb", "da3aff4", "53d4bf8")
# Those that cannot pass: text from the traceback of each cell that fails, and why. Any other failure in them counts.
CANNOT_PASS = {
    ("b8188eb", "18_your_own_data"): (
        "'Paths' object has no attribute",
        "it takes every key of a path in the JSON for an angle or a delay, and da3aff4 added the standard errors",
    ),
    ("da3aff4", "13_bound_and_ml"): (
        "so do ESPRIT's",
        "it asserts that ESPRIT's intervals are too narrow, which has been corrected",
    ),
}


def failures(notebook: Path) -> list[str]:
    """Execute it beside the drawings and the figures of its own release. Returns each error's traceback."""
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(nbformat.read(notebook, 4), kernel, allow_errors=True)
    done = client.execute(cwd=str(notebook.parent), cleanup_kc=True, stderr=subprocess.DEVNULL)
    outputs = [output for cell in done.cells for output in cell.get("outputs", [])]
    return ["\n".join([*output.traceback, output.evalue]) for output in outputs if output.output_type == "error"]


def check(commit: str) -> bool:
    """Print a line for each notebook. Returns whether each did as expected."""
    as_expected = True
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        archive = subprocess.check_output(["git", "archive", commit, "notebooks", "figures", "tests/data"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        notebooks = sorted(Path(folder, "notebooks").glob("*.ipynb"))
        for notebook, errors in zip(notebooks, pool.map(failures, notebooks), strict=True):
            text, reason = CANNOT_PASS.get((commit, notebook.stem), ("", ""))
            if unexpected := [error for error in errors if not (reason and text in error)]:
                verdict = f"FAILS\n{unexpected[0]}"
            elif errors:
                verdict = f"cannot pass: {reason}"
            else:
                verdict = "PASSES, so take it off the list" if reason else "passes"
            as_expected &= verdict.startswith(("passes", "cannot pass"))
            print(f"{commit} {notebook.stem}: {verdict}", flush=True)
    return as_expected


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the notebooks run side by side
    sys.exit(not all([check(commit) for commit in sys.argv[1:] or RELEASES]))
