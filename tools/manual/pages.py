"""The manual's pages, from README.md and docs/*.md. Each algorithm gets a page of its own."""

from __future__ import annotations

import posixpath
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from html import unescape
from pathlib import Path

from .markdown import to_html

HOME = "index.html"
ALGORITHMS = "algorithms.html"


@dataclass(frozen=True)
class Page:
    path: str  # in the manual
    source: str  # in the repository
    name: str  # in the menu, as HTML
    body: str

    @property
    def is_algorithm(self) -> bool:
        return self.path.startswith("algorithms/")

    def link_to(self, path: str) -> str:
        return posixpath.relpath(f"/{path}", posixpath.dirname(f"/{self.path}"))


def read_pages(root: Path) -> list[Page]:
    """In the order of the README's table of pages. Those that it doesn't list come last."""
    readme = (root / "README.md").read_text(encoding="utf-8")
    listed = {
        source: name
        for name, source in re.findall(r"^\| \[([^\]]+)\]\((docs/[^)]+)\)", readme, re.MULTILINE)
    }
    found = sorted(f"docs/{path.name}" for path in (root / "docs").glob("*.md"))
    pages = [Page(HOME, "README.md", "Overview", to_html(readme))]
    for source in [one for one in dict.fromkeys([*listed, *found]) if one in found]:
        text = (root / source).read_text(encoding="utf-8")
        name = listed.get(source) or text.partition("\n")[0].lstrip("# ")
        page = Page(_built_path(source), source, name, to_html(text))
        pages += _split_algorithms(page) if page.path == ALGORITHMS else [page]
    names = {page.path: page.name for page in pages}
    return [replace(page, body=_with_links(page, _with_ids(page.body), names)) for page in pages]


def _built_path(source: str) -> str:
    return (
        HOME if source == "README.md" else re.sub(r"\.md$", ".html", source.removeprefix("docs/"))
    )


def _split_algorithms(page: Page) -> list[Page]:
    """A section is headed by its algorithm's id, and the title is its first bold text."""
    introduction, *sections = page.body.split("<h2>")
    pages = [replace(page, body=introduction)]
    for section in sections:
        name, _, body = section.partition("</h2>")
        bold = re.search(r"<strong>(.*?)</strong>", body)
        title = bold[1] if bold else name
        body = f"<h1>{title}</h1>" + re.sub(r"<(/?)h3>", r"<\1h2>", body)
        pages.append(Page(f"algorithms/{name}.html", page.source, title, body))
    return pages


def _with_ids(body: str) -> str:
    """Give each heading the anchor that GitHub gives it, so that one link serves in both."""
    seen: Counter[str] = Counter()

    def with_id(heading: re.Match[str]) -> str:
        text = unescape(re.sub(r"<[^>]+>", "", heading[2]))
        slug = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
        anchor = f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1
        return f'<{heading[1]} id="{anchor}">{heading[2]}</{heading[1]}>'

    return re.sub(r"<(h[1-6])>(.*?)</\1>", with_id, body)


def _moved(page: Page, link: str, paths: Collection[str]) -> tuple[str, str]:
    """The manual's file and #anchor, for a link to one of the repository's."""
    name, mark, anchor = link.partition("#")
    source = posixpath.join(posixpath.dirname(page.source), name) if name else page.source
    path = _built_path(posixpath.normpath(source))
    if path == ALGORITHMS and f"algorithms/{anchor}.html" in paths:
        return f"algorithms/{anchor}.html", ""
    return path, mark + anchor


def _with_links(page: Page, body: str, names: Mapping[str, str]) -> str:
    """A link that reads as a file's name, such as formats.md, gets that page's name instead."""

    def link(found: re.Match[str]) -> str:
        path, anchor = _moved(page, found[1], names)
        text = names.get(path, found[2]) if found[2].endswith(".md") else found[2]
        return f'<a href="{page.link_to(path)}{anchor}">{text}</a>'

    def picture(found: re.Match[str]) -> str:
        path, _ = _moved(page, found[2], names)
        return f'{found[1]}"{page.link_to(path)}"'

    body = re.sub(r'<a href="(?![a-z]+:)([^"]*)">(.*?)</a>', link, body, flags=re.DOTALL)
    return re.sub(r'(<img [^>]*?src=)"(?![a-z]+:)([^"]*)"', picture, body)
