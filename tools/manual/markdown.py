"""Turns the Markdown of our manual into HTML, with only the standard library.

It knows headings, paragraphs, lists, quotes, code, tables, links, pictures, emphasis and
HTML tags. A test compares its result on every page with that of markdown-it-py.
"""

from __future__ import annotations

import re
from html import escape, unescape

_HEADING = re.compile(r"(#{1,6}) +(.*)")
_ITEM = re.compile(r"([-*]|\d+\.) +")
_TABLE_RULE = re.compile(r"\|( *:?-+:? *\|)+ *$")
_TAG = r"</?[A-Za-z][A-Za-z0-9]*(?:\s+[a-z-]+(?:=\"[^\"]*\")?)*\s*/?>"
_BLOCK_TAG = re.compile(rf"</?(?:details|summary|div|p|table)\b|{_TAG}\s*$")
# Within these, * and _ mark no emphasis.
_SPAN = re.compile(
    r"(?P<ticks>`+)(?P<code>.+?)(?<!`)(?P=ticks)(?!`)"
    r"|\\(?P<escaped>[!-/:-@\[-`{-~])"
    r"|(?P<picture>!?)\[(?P<text>(?:`[^`]*`|[^\[\]`])*)\]\((?P<target>[^\s()]+)\)"
    r"|<(?P<address>https?://[^\s<>]+)>"
    rf"|(?P<tag>{_TAG})",
    re.DOTALL,
)
_EMPHASES = (
    (re.compile(r"\*\*(?=\S)(.+?)(?<=\S)\*\*(?!\*)", re.DOTALL), r"<strong>\1</strong>"),
    (re.compile(r"\*(?=[^\s*])(.+?)(?<=\S)\*", re.DOTALL), r"<em>\1</em>"),
    (re.compile(r"(?<!\w)_(?=\S)(.+?)(?<=\S)_(?!\w)", re.DOTALL), r"<em>\1</em>"),
)
_INDENT = "    "
_HELD = "\0"  # stands for a span while the text round it is marked up


def to_html(markdown: str) -> str:
    return "\n".join(_blocks(markdown.splitlines())) + "\n"


def _blocks(lines: list[str], is_tight: bool = False) -> list[str]:
    """Each reader takes its own lines off the front. A tight list's text has no <p>."""
    blocks = []
    while lines:
        line = lines[0]
        if not line.strip():
            del lines[0]
        elif line.startswith("```"):
            blocks.append(_code(lines))
        elif line.startswith(_INDENT):
            blocks.append(_indented_code(lines))
        elif heading := _HEADING.match(line):
            del lines[0]
            tag = f"h{len(heading[1])}"
            blocks.append(f"<{tag}>{_inline(heading[2].strip())}</{tag}>")
        elif _starts_table(lines):
            blocks.append(_table(lines))
        elif _ITEM.match(line):
            blocks.append(_list(lines))
        elif line.startswith(">"):
            quoted = [own.removeprefix(">").removeprefix(" ") for own in _up_to_blank(lines)]
            blocks += ["<blockquote>", *_blocks(quoted), "</blockquote>"]
        elif _BLOCK_TAG.match(line):
            blocks += _up_to_blank(lines)
        else:
            text = _paragraph(lines)
            blocks.append(text if is_tight else f"<p>{text}</p>")
    return blocks


def _up_to_blank(lines: list[str]) -> list[str]:
    taken = []
    while lines and lines[0].strip():
        taken.append(lines.pop(0))
    return taken


def _starts_table(lines: list[str]) -> bool:
    return len(lines) > 1 and lines[0].startswith("|") and bool(_TABLE_RULE.match(lines[1]))


def _goes_on(lines: list[str]) -> bool:
    """Whether the next line continues a paragraph. Only a list from 1 can break into one."""
    if not lines or not lines[0].strip() or _starts_table(lines):
        return False
    return not re.match(r"```|#{1,6} |[-*] |1\. |>", lines[0])


def _paragraph(lines: list[str]) -> str:
    taken = [lines.pop(0)]
    while _goes_on(lines):
        taken.append(lines.pop(0))
    return _inline("\n".join(line.strip() for line in taken))


def _code(lines: list[str]) -> str:
    language = lines.pop(0).strip("` ")
    code = ""
    while lines and (line := lines.pop(0)).strip() != "```":
        code += line + "\n"
    kind = f' class="language-{_escape(language)}"' if language else ""
    return f"<pre><code{kind}>{_escape(code)}</code></pre>"


def _indented_code(lines: list[str]) -> str:
    code = ""
    while lines and not lines[0][: len(_INDENT)].strip():
        code += lines.pop(0)[len(_INDENT) :] + "\n"
    return f"<pre><code>{_escape(code.rstrip())}\n</code></pre>"


def _cells(line: str) -> list[str]:
    inside = line.strip().removeprefix("|").removesuffix("|")
    return [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", inside)]


def _alignment(rule: str) -> str:
    sides = {(True, True): "center", (True, False): "left", (False, True): "right"}
    side = sides.get((rule.startswith(":"), rule.endswith(":")))
    return f' style="text-align:{side}"' if side else ""


def _table(lines: list[str]) -> str:
    head, rule, *body = _up_to_blank(lines)
    styles = [_alignment(cell) for cell in _cells(rule)]

    def row(line: str, tag: str) -> str:
        cells = _cells(line) + [""] * len(styles)  # a short row is filled, and a long one is cut
        inside = (f"<{tag}{style}>{_inline(cells[n])}</{tag}>" for n, style in enumerate(styles))
        return f"<tr>{''.join(inside)}</tr>\n"

    rows = "".join(row(line, "td") for line in body)
    return f"<table>\n<thead>{row(head, 'th')}</thead>\n<tbody>{rows}</tbody>\n</table>"


def _item(lines: list[str], indent: int) -> list[str]:
    """One item's lines, without their indent, and with the blank ones that follow them."""
    own = [lines.pop(0)[indent:]]
    while lines and not _ITEM.match(lines[0]):
        if not lines[0][:indent].strip():
            own.append(lines.pop(0)[indent:])
        elif own[-1] and _goes_on(lines):
            own.append(lines.pop(0))
        else:
            break
    return own


def _list(lines: list[str]) -> str:
    first = lines[0].split()[0]
    items = []
    while lines and (marker := _ITEM.match(lines[0])) and marker[1][-1] == first[-1]:
        items.append(_item(lines, marker.end()))
    text = "\n".join(line for item in items for line in item).strip()
    is_tight = "\n\n" not in re.sub(r"```.*?```", "code", text, flags=re.DOTALL)
    inside = "".join("<li>" + "\n".join(_blocks(item, is_tight)) + "</li>\n" for item in items)
    if not first.endswith("."):
        return f"<ul>\n{inside}</ul>"
    start = "" if first == "1." else f' start="{first[:-1]}"'
    return f"<ol{start}>\n{inside}</ol>"


def _escape(text: str) -> str:
    return escape(text, quote=False).replace('"', "&quot;")


def _span(found: re.Match[str]) -> str:
    if found["code"]:
        code = found["code"].replace("\n", " ")
        if code.strip() and code[0] == code[-1] == " ":
            code = code[1:-1]
        return f"<code>{_escape(code)}</code>"
    if found["picture"]:
        return f'<img src="{_escape(found["target"])}" alt="{_escape(found["text"])}" />'
    if found["target"]:
        return f'<a href="{_escape(found["target"])}">{_inline(found["text"])}</a>'
    if found["address"]:
        return f'<a href="{_escape(found["address"])}">{_escape(found["address"])}</a>'
    return found["tag"] or _escape(found["escaped"])


def _inline(text: str) -> str:
    spans = (_span(found) for found in _SPAN.finditer(text))
    marked = re.sub(r"&#?\w+;", lambda entity: unescape(entity[0]), _SPAN.sub(_HELD, text))
    marked = _escape(marked)
    for pattern, replacement in _EMPHASES:
        marked = pattern.sub(replacement, marked)
    return re.sub(_HELD, lambda _: next(spans), marked)
