"""Run the figure notebooks through papermill."""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from mmwave_lib.study.data import NOTEBOOK_FOLDER
from mmwave_lib.study.montecarlo import Run
from mmwave_lib.study.storage import finish_panels
from mmwave_lib.study.workers import connect

if TYPE_CHECKING:
    from nbformat import NotebookNode

PAPER = {
    "fig1": "07_fig1_nmse",
    "fig2": "08_fig2_rf_chains",
    "fig3": "09_fig3_paths",
    "fig4": "10_fig4_spectral_efficiency",
    "fig5": "11_fig5_bit_errors",
}
NOTEBOOKS = PAPER | {
    "bound": "13_bound_and_ml",
    "spread": "14_spread_training",
    "fair": "15_fair_comparison",
    "city": "16_city_links",
    "hardware": "17_real_hardware",
    "wideband": "19_any_sounding",
    "adaptive": "20_scan_then_aim",
    "published": "21_published_baselines",
    "evidence": "22_more_evidence",
    "clustered": "24_channel_estimation",
}
# These go last, since they can take some of their cases from the trials of Fig. 4.
_BORROWERS = ("fig2", "fig3")
# The chapters that go on from a figure's notebook, and hold more of its panels.
SEQUELS = {
    "bound": ("13a_errors_and_order",),
    "hardware": ("17a_oscillators", "17b_realistic_link"),
    "adaptive": ("20a_weak_paths",),
}
# Unless told not to, glibc hands each large temporary array back to the system, and then faults its pages in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
# Cells that teach, and that no panel needs.
SKIPPED_TAGS = {"answer", "lesson"}


def notebook_path(name: str) -> Path:
    """The notebook that makes a figure."""
    return NOTEBOOK_FOLDER / f"{NOTEBOOKS[name]}.ipynb"


def reproduce(names: Sequence[str], run: Run) -> None:
    """Write the panels of the named figures into `run.out`. Everything is checked before the first trial."""
    for name in names:
        if name.lower() not in (*NOTEBOOKS, "all"):
            raise ValueError(f"there is no figure {name!r}: choose from {', '.join(NOTEBOOKS)} or all")
    chosen = list(dict.fromkeys(name.lower() for name in names or PAPER))
    if not run.out:
        raise ValueError("--out is empty: give a folder")
    if run.scheduler is not None:
        connect(run.scheduler).close()
    out = _writable(run.out)
    for name in sorted(NOTEBOOKS if "all" in chosen else chosen, key=lambda name: name in _BORROWERS):
        try:
            execute(notebook_path(name), asdict(run) | {"out": str(out)})
        finally:
            finish_panels(out)
        print(f"{name}: written to {run.out}", flush=True)


def _writable(folder: str | Path) -> Path:
    """Make the folder of `--out`, and find out before the work whether it takes a file."""
    out = Path(folder).resolve()
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise ValueError(f"cannot write into --out {folder}: {error.strerror}") from None
    return out


def write_sequels(name: str, run: Run) -> None:
    """Run the sequels of a figure's notebook in this process, less their lessons, so that they save their panels."""
    for sequel in SEQUELS[name]:
        variables: dict[str, object] = {"__name__": "__main__"}
        for cell in _without_lessons(NOTEBOOK_FOLDER / f"{sequel}.ipynb").cells:
            if "parameters" in cell.metadata.get("tags", ()):
                variables |= asdict(run)
            elif cell.cell_type == "code":
                exec(cell.source, variables)


def _without_lessons(notebook: Path) -> "NotebookNode":
    import nbformat

    content = nbformat.read(notebook, 4)
    content.cells = [cell for cell in content.cells if SKIPPED_TAGS.isdisjoint(cell.metadata.get("tags", ()))]
    return content


def execute(notebook: Path, parameters: dict[str, object]) -> None:
    """Run a notebook, less its lessons, with these parameters. Let its standard error, the progress bar, through."""
    import papermill
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import KernelManager
    from nbclient.exceptions import DeadKernelError

    content = _without_lessons(notebook)
    # With no folders to search, "python3" is this interpreter, whatever kernels the user has installed.
    kernel = KernelManager(
        kernel_name="python3",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
    )
    profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    try:
        kernel.start_kernel(
            extra_arguments=["--HistoryManager.enabled=False", "--InteractiveShellApp.ignore_cwd=True"],
            stderr=subprocess.DEVNULL,
            env=_KEEP_MEMORY | os.environ | _kernel_environment(profile.name),
        )
        papermill.execute_notebook(content, None, parameters, progress_bar=False, stderr_file=sys.stderr, km=kernel)
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{notebook.name} stopped: {error.ename}: {error.evalue}") from None
    except DeadKernelError:
        raise RuntimeError(f"the kernel of {notebook.name} died, perhaps because memory ran out") from None
    finally:
        if kernel.has_kernel:
            # The signal goes to the kernel's whole process group, its workers too. Everything finished is on disk.
            kernel.signal_kernel(signal.SIGTERM)
            kernel.finish_shutdown(pollinterval=0.02)
        kernel.cleanup_resources()
        profile.cleanup()


def _kernel_environment(empty_folder: str) -> dict[str, str]:
    """The kernel and its workers import what this process does, and run none of the user's start-up scripts."""
    path = [os.path.realpath(entry) for entry in sys.path]
    # `python -m` puts the current folder first. It stays only if this very library came from there.
    here, home = os.path.realpath("."), os.path.realpath(Path(__file__).parents[1])
    if path[0] == here and here != home:
        del path[0]
    environment = {
        "PYTHONSAFEPATH": "1",
        "PYTHONPATH": os.pathsep.join([empty_folder, *path]),  # ipykernel would drop the current folder from the front
        "IPYTHONDIR": empty_folder,
    }
    if "utf" not in (sys.stderr.encoding or "utf").lower():
        environment["TQDM_ASCII"] = " #"  # the kernel cannot see that our standard error lacks the bar's blocks
    return environment
