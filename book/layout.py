"""Check in a browser that no printed table wraps: `python -m book.layout SITE`.

A wrapped table fits its page, so a check for overflow cannot find it. This lays out every page in Chromium or Chrome,
at the widths of a phone and a laptop, and counts the lines that each row takes.
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

WIDTHS = 390, 1280
BROWSERS = "chromium", "google-chrome", "chromium-browser"
_TIMEOUT_SECONDS = 300


def find_browser() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def wrapped_rows(pages: list[Path], browser: str) -> list[str]:
    """One line for each table that wraps, with its page, the width and its first wrapped row."""
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    arguments = json.dumps([page.resolve().as_uri() for page in pages]), json.dumps(WIDTHS)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        harness = Path(folder, "harness.html")
        harness.write_text(f"<body><script>{script}\nreport({', '.join(arguments)})</script>", encoding="utf-8")
        flags = ["--headless", "--allow-file-access-from-files", f"--user-data-dir={folder}/profile", "--dump-dom"]
        flags += ["--disable-background-networking", "--disable-dev-shm-usage", "--no-first-run"]
        if os.name == "posix" and os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium cannot start its sandbox as root, which is usual in a container
        done = subprocess.run(
            [browser, *flags, harness.as_uri()], capture_output=True, encoding="utf-8", timeout=_TIMEOUT_SECONDS
        )
    report = re.search(r'<output id="report">(.*)</output>', done.stdout, re.DOTALL)
    if report is None:
        raise RuntimeError(f"{browser} did not finish laying out the pages:\n{done.stderr[-2000:]}")
    return json.loads(html.unescape(report[1]))


if __name__ == "__main__":
    site = Path(sys.argv[1])
    if found := find_browser():
        chapters = sorted([site / "index.html", *site.glob("notebooks/*.html"), *site.glob("docs/*.html")])
        sys.exit("\n".join(wrapped_rows(chapters, found)) or None)
    print("The layout of the tables was not checked, because neither Chromium nor Chrome is installed.")
