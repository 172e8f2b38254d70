"""What stands round each page of the manual: its menu and its list of sections."""

from __future__ import annotations

import re

from .pages import ALGORITHMS, HOME, Page

STYLE = "style.css"
_FEWEST_SECTIONS = 3  # that are worth a list
_FRAME = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name} · Gravity TC</title>
<link rel="stylesheet" href="{style}">
</head>
<body>
<main class="{kind}">
{body}</main>
<nav aria-label="Manual">
<a class="home" href="{home}">Gravity TC manual</a>
{menu}
</nav>
</body>
</html>
"""


def framed(page: Page, pages: list[Page]) -> str:
    # A wide table scrolls in its own box, and doesn't widen the page.
    body = re.sub(r"<table>.*?</table>", r'<div class="table">\g<0></div>', page.body, flags=re.S)
    return _FRAME.format(
        name=page.name,
        style=page.link_to(STYLE),
        kind="algorithm" if page.is_algorithm else "topic",
        body=body.replace("</h1>", "</h1>" + _sections(page), 1),
        home=page.link_to(HOME),
        menu=_menu(page, pages),
    )


def _sections(page: Page) -> str:
    sections = re.findall(r'<h2 id="([^"]*)">(.*?)</h2>', page.body)
    if len(sections) < _FEWEST_SECTIONS:
        return ""
    links = "".join(f'<li><a href="#{anchor}">{text}</a></li>' for anchor, text in sections)
    return f'\n<ul class="sections" aria-label="On this page">{links}</ul>'


def _menu(page: Page, pages: list[Page]) -> str:
    """The algorithms are listed only while one of their pages is open."""
    shows_algorithms = page.is_algorithm or page.path == ALGORITHMS
    entries = []
    for other in pages:
        if other.is_algorithm and not shows_algorithms:
            continue
        kind = ' class="inner"' if other.is_algorithm else ""
        current = ' aria-current="page"' if other is page else ""
        link = f'<a href="{page.link_to(other.path)}"{current}>{other.name}</a>'
        entries.append(f"<li{kind}>{link}</li>\n")
    return f"<ul>\n{''.join(entries)}</ul>"
