"""The report on a claims file, and the ranges of its figures."""

import re

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.data import ClaimHistory, _ranges, assess, read_claims
from ruin_utils.display import write_report
from ruin_utils.display._report import report_page
from ruin_utils.laws._claims import as_claim_law

LAWS = [stats.expon(scale=1e6), stats.lomax(1.5), np.array([1.0, 2.5, 40.0])]


@pytest.mark.parametrize("claims", LAWS)
@pytest.mark.parametrize(("rate", "ratio"), [(0.001, 1), (3, 1), (500, 4)])
def test_a_replicates_year_is_within_1_per_cent_of_the_solvers(claims, rate, ratio):
    counts = stats.nbinom(rate / (ratio - 1), 1 / ratio) if ratio > 1 else rate
    year = ru.AggregateLoss(counts, claims)
    solved = [
        f(year, rtol=1e-3).value for f in (ru.value_at_risk, ru.expected_shortfall)
    ]
    rough = _ranges._annual(as_claim_law(claims), rate, ratio, 0.005, 1.0)
    assert [*rough.values()] == pytest.approx([year.mean, *solved], rel=0.01)


@pytest.mark.parametrize("claims", LAWS)
@pytest.mark.parametrize("loading", [0.005, 0.5])
def test_a_replicates_ultimate_capital_is_close_too(claims, loading):
    model = ru.RiskModel(1, claims, loading=loading)
    assert _ranges._ultimate(model.claims, loading, 0.005, 1.0) == pytest.approx(
        ru.required_capital(model).value, rel=0.02
    )


def test_the_range_of_the_mean_is_that_of_a_poisson_count():
    found = assess(ClaimHistory(np.ones(400)), 0.1, years=4)
    low, high = _ranges.estimation_ranges(found)["mean"]
    # Each end has a standard error of 0.75.
    assert (low, high) == pytest.approx((100 - 1.645 * 5, 100 + 1.645 * 5), abs=3)


def test_the_page_is_whole_and_keeps_the_files_text_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(_ranges, "REPLICATES", 39)
    amounts = stats.lomax(4).ppf(np.arange(1, 121) / 121)
    rows = "".join(f"{2020 + i % 4},{x:.5f}\n" for i, x in enumerate(amounts))
    found = assess(read_claims(f"Year,<i>Loss $name\n{rows}".encode()), 0.1)
    path = tmp_path / "page.html"
    write_report(found, path, name="<i>é & $x.csv", warnings=["<i>odd"])
    page = path.read_text("utf-8")
    assert "<i>" not in page and "&lt;i&gt;Loss $name" in page
    assert "<h1>&lt;i&gt;é &amp; $x.csv</h1>" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 6
    assert f"about {found.tail.required_capital['one_year'].value:.2f} holds" in page
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write_report(found, path)


@pytest.mark.parametrize(
    ("loading", "words"), [(0.1, "may be far higher"), (0, "no capital is enough")]
)
def test_a_few_undated_claims_get_honest_words(tmp_path, loading, words):
    write_report(assess(ClaimHistory([1, 2, 7]), loading), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert words in page and "too few claims" in page


def test_swinging_counts_lead_the_page_when_they_need_more_capital(monkeypatch):
    monkeypatch.setattr(_ranges, "REPLICATES", 39)
    years = np.repeat(np.arange(2010, 2016), [10, 40, 15, 45, 30, 10])
    found = assess(ClaimHistory(np.ones(150), years), 0.2, limit=1)
    need = found.annual_loss[1]["value_at_risk"] - 30
    assert f"at least {need:.1f} to hold" in report_page(found, "", [])
