import json
import os
import subprocess
import sys

import numpy as np
import pytest

from ruin_utils.cli import main
from ruin_utils.data import danish_losses, danish_yearly_counts

CONSTANT = "Date;Coût\n15/01/2019;2,0\n02/08/2020;2,0\n30/12/2021;2,0\n"


@pytest.fixture
def assess(tmp_path, capsys):
    def run(text, *flags):
        path = tmp_path / "claims.csv"
        path.write_text(text, encoding="utf-8")
        return main(["assess", str(path), *flags]), *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_danish_results(assess):
    counts = danish_yearly_counts()
    years = np.repeat(list(counts), list(counts.values()))
    rows = [f"{y},{loss}\n" for y, loss in zip(years, danish_losses(), strict=True)]
    flags = "--loading", "0.1", "--capital", "200", "--json"
    status, out, err = assess("Year,Loss\n" + "".join(rows), *flags)
    result = strict_json(out)
    assert (status, err) == (0, "")
    assert (result["claims"], result["years"], result["rate"]) == (2167, 11, 197)
    assert result["total"] == pytest.approx(7335.486, abs=5e-4)
    assert result["required_capital"]["ultimate"] == pytest.approx(861.42, abs=0.02)
    assert result["required_capital"]["one_year"] == pytest.approx(448.3, abs=2.8)
    assert result["ruin_probability"]["one_year"] == pytest.approx(0.0855, abs=5.6e-4)
    assert result["tail"]["threshold"] == np.sort(danish_losses())[-110]
    assert [*result["tail"]] == [
        *("threshold", "shape", "scale", "required_capital", "ruin_probability")
    ]
    assert [(row["claims"], row["counts"]) for row in result["annual_loss"]] == [
        (claims, counts)
        for claims in ("empirical", "tail")
        for counts in ("poisson", "negative_binomial")
    ]


def test_a_limit_and_inflation_reach_the_figures(assess):
    flags = "--loading", "0.5", "--inflation", "0.5", "--limit", "4", "--json"
    result = strict_json(assess("Year,Loss\n2019,2\n2020,2\n2021,2\n", *flags)[1])
    assert result["total"] == 4.5 + 3 + 2 and result["tail"] is None
    assert result["annual_loss"][0]["mean"] == pytest.approx((4 + 3 + 2) / 3)


def test_a_report_replaces_a_file_only_if_asked(assess, tmp_path):
    page = tmp_path / "page.html"
    page.write_text("mine")
    flags = "--loading", "0.5", "--report", str(page)
    status, _, err = assess("", *flags)  # refused before the empty file is read
    assert (status, page.read_text()) == (2, "mine") and "--overwrite" in err
    assert assess(CONSTANT, *flags, "--overwrite")[::2] == (0, "")
    assert "<h1>claims.csv</h1>" in page.read_text("utf-8")
    status, _, err = assess(
        CONSTANT, *flags[:3], str(tmp_path / "claims.csv"), "--overwrite"
    )
    assert status == 2 and "the claims file" in err


def test_the_report_says_what_was_read_and_assumed(assess):
    status, out, _ = assess(CONSTANT, "--loading", "0.5", "--capital", "10")
    report = " ".join(out.split())
    assert status == 0
    for phrase in (
        *("Read 3 claims: total 6,", "column 2 ('Coût')", "Decimal comma", "day first"),
        *("2019 to 2021, or 3 years", "Premium: 3 a year", "ultimate 0.0171"),
        "no claim above the largest seen (2)",
    ):
        assert phrase in report


def test_one_year_results_need_dates_or_years(assess):
    flags = "--loading", "0.5", "--capital", "10", "--json"
    undated = strict_json(assess("2\n2\n2\n", *flags)[1])
    assert undated["years"] is undated["rate"] is None
    assert undated["required_capital"]["one_year"] is None
    assert undated["ruin_probability"] == {
        "one_year": None,
        "ultimate": pytest.approx(0.017136030198, rel=1e-4),
    }
    given = strict_json(assess("2\n2\n2\n", *flags, "--years", "3")[1])
    dated = strict_json(assess(CONSTANT, *flags)[1])
    assert given["ruin_probability"] == dated["ruin_probability"]
    assert 0 < given["ruin_probability"]["one_year"] < 1e-3


def test_target_sets_the_capital_and_no_probability_is_given_unasked(assess):
    flags = "--loading", "0.5", "--target", "0.017136030198", "--json"
    result = strict_json(assess(CONSTANT, *flags)[1])
    assert result["required_capital"]["ultimate"] == pytest.approx(10, rel=1e-3)
    assert "ruin_probability" not in result


@pytest.mark.parametrize("loading", ["0", "-0.1"])
def test_no_capital_is_enough_without_a_loading(assess, loading):
    flags = "--loading", loading, "--capital", "10"
    result = strict_json(assess(CONSTANT, *flags, "--json")[1])
    assert result["required_capital"]["ultimate"] is None
    assert result["ruin_probability"]["ultimate"] == 1
    assert "no capital is enough" in assess(CONSTANT, *flags)[1]


def test_warnings_stay_out_of_the_json_stream(assess):
    status, out, err = assess("Loss\n2\n0\n3\n", "--loading", "0.5", "--json")
    assert (status, strict_json(out)["claims"]) == (0, 2)
    assert err == "ruin-utils: warning: Left out 1 row: 1 zero amount (row 3).\n"


@pytest.mark.parametrize(
    ("text", "flags", "total"),
    [
        ("Paid,Reserve\n5,7\n", ["--amount", "reserve"], 7),
        ("Loss\n1,234\n", ["--decimal", "."], 1234),
        ("Date,Loss\n01/02/2019,5\n", ["--date-order", "dmy"], 5),
        ("a,b,Loss\n2019-01-01,2019-02-01,5\n", ["--date", "2"], 5),
        ("Date,Loss\nsoon,5\n", ["--no-dates"], 5),
        ("Loss\n-5\n-7\n", ["--negate"], 12),
        ("Loss\n5\n-7\n", ["--skip-invalid"], 5),
        ("Loss\n1\n2\n4\n7\n", ["--totals"], 7),
        ("Loss\n1\n2\n4\n7\n", ["--no-totals"], 14),
        ("1,50\n2,25\n3,75\n", ["--delimiter", "none"], 7.5),
    ],
)
def test_an_error_names_the_flag_that_settles_it(assess, text, flags, total):
    status, out, err = assess(text, "--loading", "0.5")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert flags[0] in err
    assert "=" not in err
    _, out, _ = assess(text, "--loading", "0.5", "--json", *flags)
    assert strict_json(out)["total"] == total


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--loading"),
        (["--loading", "10%"], "plain number"),
        (["--loading", "nan"], "loading"),
        (["--loading", "-2"], "loading"),
        (["--loading", "0.1", "--target", "5"], "target"),
        (["--loading", "0.1", "--years", "0"], "years"),
        (["--loading", "0.1", "--capital", "-1"], "capital"),
        (["--loading", "0.1", "--amount", "Cost"], "'Cost'"),
        (["--loading", "0.1", "--threshold", "5", "--limit", "3"], "threshold"),
        (["--loading", "0.1", "--inflation", "5"], "0.05 is 5%"),
        (["--loading", "0.1", "--report", "absent/page.html"], "no folder"),
        (["--loading", "0.1", "--colour"], "--colour"),
    ],
)
def test_bad_flags_give_one_line_and_status_2(assess, flags, cause):
    status, out, err = assess(CONSTANT + "01/01/2020;0\n", *flags, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("ruin-utils: error: ")
    assert cause in err


def test_a_missing_file_a_folder_and_no_command(tmp_path, capsys):
    for path in (tmp_path / "absent.csv", tmp_path):
        assert main(["assess", str(path), "--loading", "0.1"]) == 2
        assert str(path) in capsys.readouterr().err
    assert main([]) == 2


def test_book_fills_a_new_folder_and_spares_a_used_one(tmp_path, capsys):
    assert main(["book", str(tmp_path / "book")]) == 0
    config = tmp_path / "book" / "_config.yml"
    config.write_text(config.read_text("utf-8") + "# mine\n", "utf-8")
    assert main(["book", str(tmp_path / "book")]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert config.read_text("utf-8").endswith("# mine\n")


def test_the_module_reads_standard_input_on_an_ascii_terminal():
    done = subprocess.run(
        [sys.executable, "-m", "ruin_utils", "assess", "-", "--loading", "0.5"],
        input=CONSTANT.encode("cp1252"),
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert done.stdout.startswith(b"Read 3 claims")
    assert done.stderr == b""


def test_one_error_names_every_flag_that_is_needed(assess):
    text = "Date;Paid;Incurred\n01/02/2020;1,234;2,500\n"
    status, _, err = assess(text, "--loading", "0.5")
    assert (status, err.count("\n")) == (2, 1)
    assert all(flag in err for flag in ("--amount", "--decimal", "--date-order"))


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--loading", "10"], "Did you mean --loading 0.1?"),
        (["--loading", "0.5", "--target", "0.995"], "Did you mean --target 0.005?"),
        (["--loading", "0.5", "--years", "1"], "--years N"),
        (["--loading", "0.5", "--sheet", "Fire"], "--sheet"),
    ],
)
def test_a_sure_slip_is_a_warning_in_the_commands_own_words(assess, flags, advice):
    status, out, err = assess(CONSTANT, *flags, "--json")
    assert status == 0
    assert advice in err
    assert advice in strict_json(out)["warnings"][0]
