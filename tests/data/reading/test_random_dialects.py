"""Random claims, written in a random dialect, come back as they were."""

import csv
import io
import random
from datetime import date, timedelta

import pytest

from ruin_utils.data import ClaimsFileError, read_claims

pytestmark = pytest.mark.filterwarnings("error")

MONTHS = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
DATE_STYLES = [
    *(
        lambda day, style=style: day.strftime(style)
        for style in (
            *(
                "%Y-%m-%d",
                "%d/%m/%Y",
                "%m/%d/%Y",
                "%d.%m.%y",
                "%d-%m-%Y %H:%M",
                "%Y%m%d",
            ),
            *("%d %B %Y", "%b %d, %Y", "%d-%b-%y", "%Y-%m-%dT10:30:00+02:00"),
        )
    ),
    lambda day: f"{day.day} {MONTHS.split()[day.month - 1]} {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]


def random_file(rng, size, cents):
    """Return a file, its amounts, its dates or None, and whether it has a header."""
    amounts = [round(1 + rng.lognormvariate(7, 2), 2 * cents) for _ in range(size)]
    days = [date(2001, 1, 1) + timedelta(rng.randrange(5000)) for _ in range(size)]
    mark = rng.choice(".,")
    group = rng.choice(["", " ", "\xa0", "'", "," if mark == "." else "."])
    money = rng.choice(["{}", "{}", "{} €", "€{}", "$ {}", "{} EUR", "£{}"])
    date_style = rng.choice(DATE_STYLES)

    def spell(x):
        digits = f"{x:_.{2 * cents}f}".replace(".", mark).replace("_", group)
        return money.format(digits)

    heading = rng.choice(["Amount", "Claim size", "Montant", "Coût total", "Loss (€)"])
    columns = [[heading, *map(spell, amounts), spell(sum(amounts))]]
    header, dated = rng.random() < 0.8, rng.random() < 0.8
    if dated:
        name = rng.choice(["Date", "Date de survenance", "loss_date"])
        columns.append([name, *map(date_style, days), ""])
    if header and rng.random() < 0.5:
        numbers = [rng.randrange(10**6) for _ in days]
        columns.append([rng.choice(["Claim No", "N° dossier"]), *numbers, ""])
    if rng.random() < 0.5:
        notes = [
            "Dégât des eaux",
            "fire; 2 rooms",
            'a "big", old one',
            "",
            "two\nlines",
        ]
        columns.append(["Description", *rng.choices(notes, k=size), ""])
    rng.shuffle(columns)
    top, *rows, foot = map(list, zip(*columns, strict=True))
    if "" in foot and rng.random() < 0.4:
        foot[foot.index("")] = rng.choice(["Total", "TOTAL", "Total général"])
        rows.append(foot)
    for _ in range(rng.randrange(3)):
        rows.insert(
            rng.randrange(len(rows)), rng.choice([[], ["", ""] if top[1:] else []])
        )
    if header:
        case = rng.choice([str, str.upper, str.lower])
        title = rng.choice([[], [["Sinistres 2001 à 2014"], []], [["Claims export"]]])
        rows = [*title, [*map(case, top)], *rows]
    text, delimiter = io.StringIO(), rng.choice(",;\t")
    if rng.random() < 0.15:
        text.write(f"sep={delimiter}\n")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    content = text.getvalue().replace("\r\n", rng.choice(["\n", "\r\n", "\r"]))
    serial = dated and date_style(days[0]).isdigit()
    return (
        content.encode(encoding),
        amounts,
        days if dated else None,
        header or not serial,
    )


def assert_same(history, amounts, days):
    assert history.amounts.tolist() == amounts
    assert (history.dates if days is None else history.dates.tolist()) == days


@pytest.mark.parametrize("seed", range(10))
def test_a_file_with_enough_evidence_needs_no_option(seed):
    rng = random.Random(seed)
    for _ in range(30):
        content, amounts, days, labelled = random_file(rng, 30, cents=True)
        if labelled:
            assert_same(read_claims(content), amounts, days)


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_file_is_read_rightly_or_called_ambiguous(seed):
    rng, read = random.Random(seed), 0
    for _ in range(60):
        size, cents = rng.randint(1, 4), rng.random() < 0.5
        content, amounts, days, _ = random_file(rng, size, cents)
        try:
            history = read_claims(content)
        except ClaimsFileError as error:
            assert "ambiguous" in error.problem, content
        else:
            assert_same(history, amounts, days)
            read += 1
    assert read > 35
