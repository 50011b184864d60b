import configparser
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ruin_utils.core._estimate import deterministic, from_hits, lognormal, statistical
from ruin_utils.display import compare, table, timing


def simulated(value, stderr):
    return statistical(value, stderr, method="test", n=1000, probability=False)


def forms(result):
    return repr(result), result._repr_html_(), result._repr_latex_()


def sanitised(text):
    patterns = configparser.RawConfigParser()
    patterns.read(Path(__file__).parents[1] / "nbval.cfg", encoding="utf-8")
    for name in patterns.sections():
        text = re.sub(patterns[name]["regex"], patterns[name]["replace"], text)
    return text


@pytest.mark.parametrize(
    ("value", "stderr", "cells"),
    [
        (0.341234, 0.0012, ("0.3412", "[0.3389, 0.3436]", "0.35%")),
        (1.23456e-15, 2e-17, ("1.235e-15", "[1.195, 1.274]e-15", "1.6%")),
        (-1.2345, 0.11, ("-1.23", "[-1.45, -1.02]", "8.9%")),
        (123456.7, 1234, ("123,500", "[121,000, 125,900]", "1.0%")),
        (0.99996, 0.001, ("1.0000", "[0.9980, 1.0019]", "0.10%")),
    ],
)
def test_an_estimate_has_no_more_digits_than_its_error_allows(value, stderr, cells):
    assert compare(simulated(value, stderr)).rows == (cells,)


def test_a_probability_below_the_smallest_float_is_shown_and_judged():
    log = math.log(1.6) - 455 * math.log(10)
    estimate = lognormal([log, log], 0.01, method="test", n=1)
    exact = deterministic([1.0, 1.1], 0, log_scale=log, method="exact")
    assert estimate.value[0] == 0
    near, far = compare(estimate, exact).rows
    assert (near[0], *near[3:]) == ("1.600e-455", "1.600e-455", "yes")
    assert far[3:] == ("1.760e-455", "no")


def test_no_hit_shows_an_upper_bound():
    (row,) = compare(from_hits(0, 1000, method="crude"), 1e-6).rows
    assert row == ("0", "[0, 0.0030]", "—", "1.000e-06", "yes")


def test_coverage_follows_the_level():
    estimate = simulated(1.0, 0.1)
    assert compare(estimate, 1.18).rows[0][-1] == "yes"
    narrower = compare(estimate, 1.18, level=0.9)
    assert (narrower.headings[1], narrower.rows[0][-1]) == ("90% interval", "no")


def test_rounding_noise_never_shows():
    first, second = (
        compare(deterministic(1 / 3 + noise, 10 * noise, method="numeric"), 1 / 3)
        for noise in (1e-16, 3e-13)
    )
    assert first == second
    assert first.rows == (("0.333333", "below 1e-06", "0.333333", "yes"),)


def test_columns_repeat_for_each_method():
    both = {"crude": simulated([1, 2], 0.1), "importance": simulated([1, 3], 0.1)}
    result = compare(both, [1, 2], at={"u": [0, 5]}, extra={"1998": [1.1, None]})
    assert [(*row[:2], *row[-2:]) for row in result.rows] == [
        ("crude", "0", "yes", "1.1"),
        ("crude", "5", "yes", "—"),
        ("importance", "0", "yes", "1.1"),
        ("importance", "5", "no", "—"),
    ]


def test_each_kind_of_cell_is_written_plainly():
    values = [1998, 10**6, np.True_, None, np.nan, np.inf, 0.1 + 0.2, 2 / 3e9]
    cells = [cell for (cell,) in table({"x": [*values, simulated(2e-9, 1e-10)]}).rows]
    assert cells == [
        *("1,998", "1,000,000", "yes", "—", "—", "∞", "0.3", "6.667e-10"),
        "(2.00 ± 0.20)e-09",
    ]
    assert table({"Year": [1998]}).rows == (("1998",),)
    assert table({"x": [0.256]}, formats={"x": ".0%"}).rows == (("26%",),)


def test_text_stays_text():
    hostile = r"<script>&$\input{x}"
    _, page, latex = forms(table({hostile: [hostile]}, caption=hostile))
    assert page.count("&lt;script&gt;&amp;") == 3
    assert latex.count(r"\&\$\textbackslash{}input\{x\}") == 3


def test_powers_of_ten_are_typeset():
    _, page, latex = forms(table({"x": [-2.5e-15]}))
    assert "−2.5 × 10<sup>−15</sup>" in page.replace("\xa0", " ")
    assert r"−2.5 $\times 10^{-15}$" in latex


@pytest.mark.parametrize("other", [None, "never finished"])
def test_the_sanitiser_hides_timings_and_nothing_else(other):
    def stored(speed, value):
        result = table({"t": [timing(speed), other], "ψ": [value, 1]})
        return [sanitised(form) for form in forms(result)]

    for speed in (3e-7, 0.02, 1234567, 4e12):
        assert stored(speed, 0.5) == stored(1, 0.5)
    assert all(a != b for a, b in zip(stored(1, 0.5), stored(1, 0.6), strict=True))


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: table({}), ValueError, "empty"),
        (lambda: table({"a": [1], "b": [1, 2]}), ValueError, "one length"),
        (lambda: table({"a": [1]}, formats={"b": "d"}), ValueError, "formats"),
        (lambda: compare([0.5]), TypeError, "Estimate"),
        (lambda: compare(simulated([1, 2, 3], 1), [1, 2]), ValueError, "exact has 2"),
        (lambda: compare(simulated(1, 1), 1, at={"Exact": 1}), ValueError, "differ"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_the_ends_of_a_very_wide_interval_have_their_own_exponents():
    wide = lognormal(math.log(1e-20), 30.0, method="test", n=20)
    low, high = wide.interval()
    assert f"[{low:.1e}, {high:.1e}]" in repr(compare(wide))


def test_a_caption_ends_before_the_note_on_timings():
    page = table({"Seconds": [timing(1.5)]}, caption="Two runs")._repr_html_()
    assert "Two runs. † Depends" in page


def test_a_data_frame_shows_an_index_that_says_something():
    frame = pd.DataFrame({"year": [2020, 2021], "loss": [1.5, None]})
    rows = (("2020", "1.5"), ("2021", "—"))
    assert table(frame).rows == rows
    assert table(frame.set_index("year")) == table(frame)
    assert table(frame.set_index("year")["loss"]) == table(frame)
    assert table({name: frame[name] for name in frame}) == table(frame)
    assert table(frame["loss"].rename(None)).headings == ("value",)


def test_a_data_frame_keeps_its_dates_and_its_levels_of_headings():
    days = pd.to_datetime(["2020-01-31", "2020-01-31"])
    frame = pd.DataFrame({"day": days, "loss": [1, 3]})
    found = table(frame.groupby("day").agg(["min", "max"]))
    assert found.headings == ("day", "loss min", "loss max")
    assert found.rows == (("2020-01-31", "1", "3"),)
    with pytest.raises(ValueError, match="headings must differ"):
        table(frame[["loss", "loss"]])
