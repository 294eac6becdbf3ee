"""Puts the code into the site: `reference.py`, and an archive of the whole source."""

import shutil
import subprocess
from fnmatch import fnmatch
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from sphinx.application import Sphinx

NAME = "mmwave-esprit"
OFFER = (
    '<p class="download">Download <a href="{0}_downloads/reference.py" download>reference.py</a>, the paper in one '
    f'file, or <a href="{{0}}_downloads/{NAME}.zip" download>the whole source</a> with the notebooks.</p>'
)
# The pages that offer the code under their title, and the way from each to the top of the site.
PAGES = {"README": "", "docs/reference": "../", "docs/development": "../"}


def source_files(root: Path) -> list[Path]:
    """The files that git tracks. An unpacked archive has no git, so there it is all that `.gitignore` allows."""
    if (root / ".git").exists():
        names = subprocess.check_output(["git", "ls-files", "-z"], cwd=root, encoding="utf-8").split("\0")
        return [root / name for name in names if (root / name).is_file()]
    ignored = [f"*/{line.strip('/')}" for line in (root / ".gitignore").read_text(encoding="utf-8").split()]

    def walk(folder: Path) -> list[Path]:
        kept = [path for path in sorted(folder.iterdir()) if not any(fnmatch(path.as_posix(), p) for p in ignored)]
        return [file for path in kept for file in (walk(path) if path.is_dir() else [path])]

    return walk(root)


def _offer(app: Sphinx, page: str, source: list[str]) -> None:
    if page in PAGES:
        title, _, rest = source[0].partition("\n")
        source[0] = f"{title}\n\n{OFFER.format(PAGES[page])}\n{rest}"


def _write_files(app: Sphinx, error: Exception | None) -> None:
    if error is not None:
        return
    root, folder = Path(app.srcdir), Path(app.outdir) / "_downloads"
    folder.mkdir(exist_ok=True)
    shutil.copy(root / "mmwave_lib/reference.py", folder)
    with ZipFile(folder / f"{NAME}.zip", "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in source_files(root):
            archive.write(file, Path(NAME, file.relative_to(root)))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _offer)
    app.connect("build-finished", _write_files)
