"""Writing files whole or not at all, and one process at a time."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_PANEL_LOCK = ".panels.lock"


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


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """A temporary name for a file that is too large to build in memory. It replaces `path` if the writing ends well."""
    target = path.resolve()  # a symbolic link stays one
    temporary = target.with_name(f".{os.getpid()}-large.part")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_panel(folder: Path, name: str, contents: Mapping[str, bytes]) -> None:
    """Replace the files of one panel together.

    They are written into a hidden folder. Renaming that folder commits the update: if the process dies among the
    renames that follow, `finish_panels` completes them.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with locked(folder / _PANEL_LOCK):
        _move_into_place(folder)
        for abandoned in folder.glob(".staged-*.part"):
            shutil.rmtree(abandoned)
        stage = Path(tempfile.mkdtemp(".part", f".staged-{name}-", folder))
        try:
            for file_name, content in contents.items():
                _write(stage / file_name, content)
            stage.rename(stage.with_suffix(".ready"))
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            _move_into_place(folder)


def finish_panels(folder: Path) -> None:
    """Move the files of every committed update into place. With none to move, the folder may be read-only."""
    if any(folder.glob(".staged-*.ready")):
        with locked(folder / _PANEL_LOCK):
            _move_into_place(folder)


@contextmanager
def locked(path: Path, waiting: str = "") -> Iterator[None]:
    """Hold the lock of this name, and print `waiting` if another process has it first.

    The system frees it when its holder dies, so a lock file that is left behind stops nobody.
    """
    from filelock import lock_descriptor

    while True:
        with path.open("ab") as file:
            with suppress(OSError):  # a file system without locks still serves one run at a time
                if not lock_descriptor(file.fileno(), blocking=False):
                    if waiting:
                        print(waiting, file=sys.stderr, flush=True)
                    waiting = ""
                    lock_descriptor(file.fileno())
            try:
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
            except FileNotFoundError:  # the last holder removed the file that we waited on
                continue
            try:
                yield
            finally:
                with suppress(OSError):  # Windows keeps a file that is open
                    path.unlink()
            return


def _move_into_place(folder: Path) -> None:
    for stage in folder.glob(".staged-*.ready"):
        for file in list(stage.iterdir()):
            file.replace(folder / file.name)
        stage.rmdir()


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
