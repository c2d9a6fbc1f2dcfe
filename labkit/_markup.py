"""Pieces of HTML and CSV in which users' text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from itertools import groupby

from markupsafe import Markup

STYLE = Markup("""<style>
.labkit { font-family: var(--jp-content-font-family, system-ui, sans-serif); font-size: 13px; line-height: 1.45; }
.labkit table { border-collapse: collapse; margin: 6px 0 10px; table-layout: auto; font-size: 13px; }
.labkit th, .labkit td { padding: 3px 10px; text-align: right; border-bottom: 1px solid #8884; }
.labkit td { font-variant-numeric: tabular-nums; }
.labkit .numbers td { white-space: nowrap; }
.labkit th:first-child, .labkit td:first-child, .labkit .words td, .labkit .words th { text-align: left; }
.labkit .groups th { text-align: center; border-left: 1px solid #8884; }
.labkit .groups th:first-child { border: none; }
.labkit .scrolls { overflow-x: auto; }
.labkit h3 { font-size: 1.1em; margin: 14px 0 2px; }
.labkit summary { cursor: pointer; margin: 4px 0; }
.labkit-faded { opacity: 0.35; }
.labkit img { max-width: 100%; height: auto; }
.labkit p { margin: 4px 0; }
.labkit .message { padding: 5px 10px; margin: 4px 0; border-left: 4px solid #0072b2; background: #0072b218; }
.labkit .warning { border-color: #e69f00; background: #e69f0022; }
.labkit .error { border-color: #d55e00; background: #d55e0022; }
.labkit .minor { border-color: #8888; background: #88888814; }
.labkit .message summary { margin: 0; }
.labkit .message, .labkit .words td { overflow-wrap: anywhere; }
.labkit .headline { font-size: 15px; }
.labkit .term { text-decoration: underline dotted #8888; text-underline-offset: 3px; }
.labkit .faint { opacity: 0.65; }
.labkit .tight table { width: 100%; max-width: 480px; margin: 2px 0 8px; }
.labkit .tight :is(th, td) { padding: 1px 6px; }
.labkit .tight td:first-child { white-space: normal; }
[data-jp-theme-light="false"] :is(.labkit img.figure, .labkit-figure) { filter: invert(0.933) hue-rotate(180deg); }
.labkit-still { display: none; }
.jp-OutputArea:not(:has(.labkit-live)) .labkit-still { display: block; }
.jp-OutputArea:has(.labkit-still) .jp-OutputArea-output.jupyter-widgets:not(:has(*)) { display: none; }
.labkit .done { border-color: #009e73; background: #009e7318; }
</style>""")


def block(*parts: str) -> Markup:
    """Styled HTML from pieces. Plain strings are escaped, and dollar signs are not taken for mathematics."""
    return STYLE + bare_block(*parts)


def bare_block(*parts: str) -> Markup:
    """A `block` that relies on the style of another. A new style makes the browser lay out the whole page again."""
    return Markup('<div class="labkit tex2jax_ignore mathjax_ignore">{}</div>').format(Markup().join(parts))


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(text)


def message(text: str, kind: str = "note") -> Markup:
    """A line with a coloured edge. `kind` is note, minor, warning, error or done."""
    return Markup('<div class="message {}">{}</div>').format(kind, text)


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], *, words: bool = False, groups: Sequence[str] = ()
) -> Markup:
    """A table of numbers, aligned right, or of `words`, aligned left. Equal `groups` share a heading above theirs."""

    def line(tag: str, cells: Sequence[object]) -> Markup:
        return Markup("<tr>{}</tr>").format(Markup().join(Markup("<{0}>{1}</{0}>").format(tag, c) for c in cells))

    spans = [Markup('<th colspan="{}">{}</th>').format(len(list(run)), name) for name, run in groupby(groups)]
    above = Markup('<tr class="groups">{}</tr>').format(Markup().join(spans)) if spans else ""
    return Markup('<div class="scrolls"><table class="{}"><thead>{}{}</thead><tbody>{}</tbody></table></div>').format(
        "words" if words else "numbers", above, line("th", headings), Markup().join(line("td", row) for row in rows)
    )


def heading(text: str, level: int = 3) -> Markup:
    return Markup("<h{0}>{1}</h{0}>").format(level, text)


def folded(title: str, content: str, *, opened: bool = False) -> Markup:
    """Content that opens with a click on its title."""
    return Markup("<details{}><summary>{}</summary>{}</details>").format(" open" * opened, title, content)


def term(plain: str, technical: str) -> Markup:
    """Plain words, with the technical term as their tooltip."""
    return Markup('<span class="term" title="{}">{}</span>').format(technical, plain)


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV with empty cells for missing numbers, and an apostrophe before text that a spreadsheet would run.

    Excel reads UTF-8 only after a byte-order mark, so text that is not ASCII starts with one.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, headings))
    writer.writerows(map(_cell, row) for row in rows)
    content = text.getvalue()
    return content if content.isascii() else f"\ufeff{content}"


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else ""
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return value
