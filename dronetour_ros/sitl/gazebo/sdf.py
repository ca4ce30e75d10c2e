"""Writing SDF elements."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement


def fill(parent: Element, **children: str | float | tuple[float, ...]) -> Element:
    for tag, value in children.items():
        parts = value if isinstance(value, tuple) else (value,)
        words = (p if isinstance(p, str) else f"{round(p, 8) + 0.0:.12g}" for p in parts)
        SubElement(parent, tag).text = " ".join(words)
    return parent


def replace(parent: Element, **children: str | float | tuple[float, ...]) -> None:
    for old in [child for child in parent if child.tag in children]:
        parent.remove(old)
    fill(parent, **children)
