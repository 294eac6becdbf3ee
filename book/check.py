"""Check a built site: every link arrives, no page needs a network, pictures are described, and the contents
follow the README."""

import html
import re
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

from book.contents import reading_order


def faults(site: Path) -> list[str]:
    """One line for each. Sphinx sees neither a page's raw HTML nor what the theme adds."""
    pages = {page.resolve(): page.read_text(encoding="utf-8") for page in site.rglob("*.html")}
    anchors = {page: {"", *re.findall(r'\b(?:id|name)="([^"]*)"', text)} for page, text in pages.items()}
    found = [] if pages else [f"{site}: there are no pages"]
    for page, text in pages.items():
        for tag, address in sorted(set(re.findall(r'<(\w+)[^<>]*?\s(?:href|src)="([^"]*)"', text))):
            url = urlsplit(html.unescape(address))
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            if url.scheme or url.netloc:
                if tag != "a" and url.scheme != "data":
                    found.append(f"{page.name}: {address} needs a network")
            elif not target.exists() or unquote(url.fragment) not in anchors.get(target, {url.fragment}):
                found.append(f"{page.name}: {address} leads nowhere")
        for picture in re.findall(r"<img\s[^<>]*>", text):
            if not re.search(r'\salt="[^"]+ [^"]+"', picture):  # a file's name is a single word
                found.append(f"{page.name}: {picture} has no description")
    return found


def order_faults(front_page: str) -> list[str]:
    """Compare the notebooks in the front page's sidebar with the README's table."""
    shown = re.findall(r'class="toctree-l1[^>]*><a [^>]*href="notebooks/(\w+)\.html"', front_page)
    wanted = [name for part in reading_order().values() for name in part]
    return [] if shown == wanted else [f"the contents are not in the README's order: {shown}"]


if __name__ == "__main__":
    built = Path(sys.argv[1])
    sys.exit("\n".join(faults(built) or order_faults((built / "index.html").read_text(encoding="utf-8"))) or None)
