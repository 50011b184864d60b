import re

import pytest

from assignments._markdown import to_html


@pytest.mark.parametrize(
    "text",
    [
        r"So $\frac{\lambda}{2} < x$.",
        r"$$\frac{\lambda}{2}$$",
        "So\n$$\n\\begin{aligned} a &= \\frac{\\lambda}{2} \\\\ &b \\end{aligned}\n$$",
        r"\begin{align} a &= \frac{\lambda}{2} \end{align}",
    ],
)
def test_a_formula_is_typeset(text):
    page = to_html(text)
    assert "<mfrac>" in page and "λ" in page
    assert not re.search(r"\\|\$|&amp;", page)


@pytest.mark.parametrize(
    "text",
    [
        "<script>a</script> <img src=x>",
        r"$\text{<script>a</script>}$ $\text{&lt;img src=x&gt;}$",
        r"$\href{page}{a}$ $\style{color:red}{a}$ $\hspace{1em\"><img}$",
        "![a](x.png) [a](page)",
        r"$\frac{<img src=x>$",
    ],
)
def test_nothing_in_an_answer_runs_links_or_loads(text):
    assert not re.search(r"<(script|img|a\b)|<[^>]*(href|style)=", to_html(text))


def test_a_formula_that_cannot_be_typeset_is_kept():
    assert "<code>x^a^b</code>" in to_html("$x^a^b$")
