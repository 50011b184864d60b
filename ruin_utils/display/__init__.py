"""The book's plot style, result tables, sliders, and a claims file's report and form.

Tables and the report work from a plain install. The style, sliders and the form need
the ``display`` extra. Matplotlib and the extra's packages load on first use.
"""

from ruin_utils.display._checks import text_check
from ruin_utils.display._compare import compare
from ruin_utils.display._form import claims_form
from ruin_utils.display._numbers import timing
from ruin_utils.display._report import write_report
from ruin_utils.display._slider import slider
from ruin_utils.display._style import COLOURS, use_style
from ruin_utils.display._table import Table, table

__all__ = [
    "COLOURS",
    "Table",
    "claims_form",
    "compare",
    "slider",
    "table",
    "text_check",
    "timing",
    "use_style",
    "write_report",
]
