"""A written answer as HTML that is safe to send, and needs no script or network.

Formulas become MathML. A student's HTML stays text, and nothing links or loads.
"""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

_ATTRIBUTES = {
    *("accent", "columnalign", "display", "displaystyle", "fence", "form"),
    *("linethickness", "mathvariant", "maxsize", "minsize", "stretchy", "width"),
}
# A macro can expand without end.
_MACRO = re.compile(r"\\(def|let|(re)?new(command|environment)|Declare)")


def to_html(text: str) -> Markup:
    parser = MarkdownIt("commonmark", {"html": False, "breaks": True}).enable("table")
    parser.disable(["link", "image", "autolink", "reference"])
    parser.use(
        dollarmath_plugin, allow_labels=False, double_inline=True, renderer=_dollars
    )
    parser.use(amsmath_plugin, renderer=lambda latex: _formula(latex, "block"))
    return Markup(parser.render(text))


def _dollars(latex: str, options: dict[str, Any]) -> str:
    return _formula(latex, "block" if options["display_mode"] else "inline")


def _formula(latex: str, display: str) -> str:
    """What cannot be converted is shown as it was typed."""
    typed = f"<code>{html.escape(latex)}</code>"
    if _MACRO.search(latex):
        return typed
    # The converter aligns columns in "align*", and takes "aligned" for plain text.
    latex = re.sub(r"(\\(begin|end))\{aligned\}", r"\1{align*}", latex)
    try:
        return _element(convert_to_element(latex, display=display))
    except Exception:  # The converter's errors have no common class.
        return typed


def _element(element: Element) -> str:
    """The converter leaves both its own entities and the student's text unescaped."""
    attributes = "".join(
        f' {name}="{html.escape(value)}"'
        for name, value in element.attrib.items()
        if name in _ATTRIBUTES
    )
    text = html.escape(html.unescape(element.text or ""))
    inside = "".join(map(_element, element))
    return f"<{element.tag}{attributes}>{text}{inside}</{element.tag}>"
