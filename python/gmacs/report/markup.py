"""HTML and SVG elements. All text is escaped, unless it is already `Markup`."""

from __future__ import annotations

from collections.abc import Iterable

from gmacs.report.wording import printable


class Markup(str):
    """Text that holds tags which gmacs wrote."""


def escaped(text: str) -> str:
    if isinstance(text, Markup):
        return text
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;")


def element(tag: str, /, *children: str, **attributes: str | float | None) -> Markup:
    """In an attribute's name an underscore is a hyphen, and a last one is dropped. None leaves the attribute out."""
    listed = "".join(_attribute(name, value) for name, value in attributes.items() if value is not None)
    return Markup(f"<{tag}{listed}>{''.join(map(escaped, children))}</{tag}>")


def _attribute(name: str, value: str | float) -> str:
    text = escaped(printable(value)) if isinstance(value, str) else f"{value:g}"
    return f' {name.rstrip("_").replace("_", "-")}="{text}"'


def lines(parts: Iterable[str]) -> Markup:
    """Each on a line of its own."""
    return Markup("".join(f"\n{escaped(part)}" for part in parts if part) + "\n")
