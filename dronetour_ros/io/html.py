"""Self-contained HTML reports. Every text given here stays text."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from html import escape

_STYLE = (
    "body{font:15px/1.5 system-ui,sans-serif;color:#1f2933;max-width:66rem;margin:2rem auto;"
    "padding:0 1rem}img{max-width:100%;margin:1rem 0}table{border-collapse:collapse}"
    "td,th{padding:.15rem 1.2rem .15rem 0;border-bottom:1px solid #ddd;text-align:left}"
)


def page(title: str, *parts: str) -> str:
    """`parts` are what the other functions here return."""
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<style>{_STYLE}</style><title>{escape(title)}</title><h1>{escape(title)}</h1>\n"
        + "\n".join(filter(None, parts))
        + "\n</html>\n"
    )


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def listed(title: str, lines: Iterable[str]) -> str:
    """Nothing, if there are no lines."""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"{heading(title)}<ul>{items}</ul>" if items else ""


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    head = row("th", heads) if heads else ""
    return f"<table>{head}{''.join(row('td', cells) for cells in rows)}</table>"


def image(png: bytes, description: str) -> str:
    data = base64.b64encode(png).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
