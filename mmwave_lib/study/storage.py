"""Writing files whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write every file under a temporary name, and rename them only when all are on the disk."""
    staged = {path: path.with_name(f".{os.getpid()}-{number}.part") for number, path in enumerate(contents)}
    try:
        for path, temporary in staged.items():
            _write(temporary, contents[path])
        for path, temporary in staged.items():
            temporary.replace(path)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def write_panel(folder: Path, name: str, contents: Mapping[str, bytes]) -> None:
    """Replace the files of one panel together.

    They are written into a hidden folder. Renaming that folder commits the update: if the process dies among the
    renames that follow, `finish_panels` completes them.
    """
    folder.mkdir(parents=True, exist_ok=True)
    finish_panels(folder)
    for abandoned in folder.glob(f".staged-{name}-*.part"):
        shutil.rmtree(abandoned)
    stage = Path(tempfile.mkdtemp(".part", f".staged-{name}-", folder))
    try:
        for file_name, content in contents.items():
            _write(stage / file_name, content)
        stage.rename(stage.with_suffix(".ready"))
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        finish_panels(folder)


def finish_panels(folder: Path) -> None:
    """Move the files of every committed update into place."""
    for stage in folder.glob(".staged-*.ready"):
        for file in list(stage.iterdir()):
            file.replace(folder / file.name)
        stage.rmdir()


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
