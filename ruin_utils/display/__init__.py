"""The book's plot style, result tables and sliders.

Tables need nothing beyond NumPy. Figures and sliders need the ``display`` extra,
whose packages load on first use.
"""

from ruin_utils.display._checks import text_check
from ruin_utils.display._compare import compare
from ruin_utils.display._numbers import timing
from ruin_utils.display._slider import slider
from ruin_utils.display._style import COLOURS, use_style
from ruin_utils.display._table import Table, table

__all__ = [
    "COLOURS",
    "Table",
    "compare",
    "slider",
    "table",
    "text_check",
    "timing",
    "use_style",
]
