"""The HTML manual that the zip carries."""

import posixpath
import re
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest

from tools.manual import manual_files
from tools.manual.markdown import to_html
from tools.package import ROOT

SOURCES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
AWKWARD = r"""
# A `name` & *more*

Text with tc_mgal_m, 2 * 3 * 4, a < b, `a | <b>`, `` ` ``, \*stars\*, &nbsp;, "quotes" and
**bold with *more* in it**, _this_, [a **link**](a.md#b), ![a picture](b.png) and <https://a.b/c>.
2. This line goes on.
- A list breaks in,
and its text is lazy.
  - It has another in it.
- `code`

3. It starts at three.

4. It is loose.

   ```sh
   a <b

   c
   ```

> A quote
> of two lines.

| Left | Middle | Right |
|:--|:-:|--:|
| `a \| b` | one<br>two |

<img src="a.png" width="4" alt="*a*">
"""


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.links = []
        self.anchors = []
        self.feed(content.decode("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("href", "src")]
        self.anchors += [value for name, value in attributes if name == "id"]


def parsed(files):
    return {name: Page(content) for name, content in files.items() if name.endswith(".html")}


def target_of(name, link):
    path = unquote(urlsplit(link).path)
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) if path else name


def broken_links(files):
    pages = parsed(files)
    for name, page in pages.items():
        for link in page.links:
            target, anchor = target_of(name, link), unquote(urlsplit(link).fragment)
            is_found = target in files and (not anchor or anchor in pages[target].anchors)
            if not is_found and not urlsplit(link).scheme:
                yield name, link


@pytest.fixture(scope="module")
def files():
    return manual_files()


def test_every_link_and_picture_resolves(files):
    assert list(broken_links(files)) == []


def test_it_needs_no_network(files):
    for name in parsed(files):
        assert not re.search(rb'src="\w+:|<link[^>]*"\w+:|<script', files[name]), name


def test_every_page_is_within_two_clicks_of_every_other(files):
    pages = parsed(files)
    assert {f"{path.stem}.html" for path in SOURCES[1:]} <= set(pages)
    near = {name: {target_of(name, link) for link in page.links} for name, page in pages.items()}
    for name, page in pages.items():
        assert set(pages) <= near[name] | near["algorithms.html"], name
        assert "algorithms.html" in near[name]
        assert len(set(page.anchors)) == len(page.anchors), name


def test_a_new_page_is_picked_up_and_its_bad_links_are_seen(tmp_path):
    (tmp_path / "docs").mkdir()
    (tmp_path / "README.md").write_text("# Home\n\n[New](docs/new.md#whats-new-1)")
    (tmp_path / "docs" / "algorithms.md").write_text("# All\n\n## grid\n\n**Grid** [a](new.md)")
    (tmp_path / "docs" / "new.md").write_text(
        "# Fresh\n\n## What's new\n\n## What's new\n\n"
        "[a](algorithms.md#grid) [README.md](../README.md) [c](#old) ![d](images/lost.png)"
    )
    files = manual_files(tmp_path)
    assert b'<a href="new.html">Fresh</a>' in files["index.html"]
    assert b'<a href="algorithms/grid.html">a</a>' in files["new.html"]
    assert b'<a href="index.html">Overview</a> <a' in files["new.html"]
    assert [link for _, link in broken_links(files)] == ["new.html#old", "images/lost.png"]


@pytest.mark.parametrize("source", [*SOURCES, None], ids=lambda path: getattr(path, "name", "odd"))
def test_our_converter_agrees_with_a_commonmark_library(source):
    """If a page fails, write it more plainly, or teach tools/manual/markdown.py its syntax."""
    from markdown_it import MarkdownIt

    def pieces(html):
        return [piece for piece in re.split(r"\n*(<[^>]+>)\n*", html) if piece]

    text = source.read_text(encoding="utf-8") if source else AWKWARD
    assert pieces(to_html(text)) == pieces(MarkdownIt().enable("table").render(text))
