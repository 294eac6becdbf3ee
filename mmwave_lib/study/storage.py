"""Writing files whole or not at all, and one process at a time."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

_PANEL_LOCK = ".panels.lock"


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write every file under a temporary name, and rename them only when all are on the disk.

    If a file cannot be replaced, its new contents are saved under another name, which the OSError gives.
    """
    with _replacing(*contents) as temporaries:
        for temporary, content in zip(temporaries, contents.values(), strict=True):
            _write(temporary, content)


@contextmanager
def _replacing(*paths: Path) -> Iterator[list[Path]]:
    """A temporary name to write each file under. If the writing ends well, the files then replace these `paths`."""
    staged = {path: _real(path).with_name(f".{os.getpid()}-{number}.part") for number, path in enumerate(paths)}
    failures = []
    try:
        yield list(staged.values())
        for path, temporary in staged.items():
            try:
                _replace(temporary, path)
            except OSError as error:
                shutil.copyfile(temporary, spare := _unused_name(_real(path), "new"))
                failures.append(f"{_cannot_replace(path, error)} The result is saved in {spare}")
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
    if failures:
        raise OSError("; ".join(failures))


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
            # An update that is still waiting must not overwrite this one.
            for older in folder.glob(".staged-*.ready/*"):
                if older.name in contents:
                    older.unlink()
            stage.rename(stage.with_suffix(".ready"))
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            _move_into_place(folder, name)


def finish_panels(folder: Path, name: str | None = None) -> None:
    """Move the files of every committed update into place. With none to move, the folder may be read-only.

    A file that cannot be replaced waits for the next call. That is an OSError only if it belongs to the panel `name`.
    """
    if any(folder.glob(".staged-*.ready")):
        with locked(folder / _PANEL_LOCK):
            _move_into_place(folder, name)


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


def _move_into_place(folder: Path, name: str | None = None) -> None:
    for stage in folder.glob(".staged-*.ready"):
        try:
            for file in list(stage.iterdir()):
                _replace(file, folder / file.name)
            stage.rmdir()
        except OSError as error:
            if stage.name.rpartition("-")[0] == f".staged-{name}":
                waiting = f"The new files wait in {stage}, and move into place when the panel is next opened"
                raise OSError(f"{_cannot_replace(folder / file.name, error)} {waiting}") from None


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _replace(source: Path, path: Path) -> None:
    """Move `source` onto the file that `path` leads to, keeping any symbolic link and the file's permissions."""
    target = _real(path)
    if (target.exists() and not target.is_file()) or source.stat().st_dev != target.parent.stat().st_dev:
        target.write_bytes(source.read_bytes())  # a rename would destroy a device, and cannot cross file systems
        source.unlink()
    else:
        with suppress(OSError):  # the file may be new, and some file systems have no permissions
            shutil.copymode(target, source)
        source.replace(target)


def _cannot_replace(path: Path, error: OSError) -> str:
    return f"cannot replace {path} ({error.strerror or error}): it may be open in another program."


def _unused_name(path: Path, tag: str) -> Path:
    """NAME.tag.EXT, or if that exists, NAME.tag2.EXT and so on."""
    names = (path.with_suffix(f".{tag}{number if number > 1 else ''}{path.suffix}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
