"""``ruin-utils assess`` from the Danish losses up to a million claims; the bootstrap.

Each run is a process of its own, so its time includes Python's start and its memory
is the process's peak. The large files are French exports with every amount and time
different, which is the reader's slow case. The workbook holds the same claims as
Excel stores them, with a different text in every row for the claim's number.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

import ruin_utils as ru
from benchmarks.measure import Row
from ruin_utils.data import (
    bootstrap_capital,
    danish_losses,
    danish_yearly_counts,
    fit_claims,
)

_HEADINGS = ["N° sinistre", "Survenance", "Garantie", "Coût"]
_COVER = "Dégât des eaux"
_SCHEMAS = "http://schemas.openxmlformats.org"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "claims.csv"
        _write_danish(path)
        seconds, _ = _assess(path, 2167, capital=500)
        yield Row("assess, Danish losses", f"{seconds:.1f} s", "under 5 s", seconds < 5)
        seconds, _ = _assess(path, 2167, 500, "--report", f"{folder}/report.html")
        name = "assess with its report, Danish losses"
        yield Row(name, f"{seconds:.1f} s", "under 20 s", seconds < 20)

        yield from _scaling("CSV", _write_export, path)
        yield from _scaling("xlsx", _write_workbook, path.with_suffix(".xlsx"))
    yield _bootstrap()


def _bootstrap() -> Row:
    """199 replicates, beside a tenth as many plain searches for the same capital."""
    losses, start = danish_losses(), time.process_time()
    for _ in range(20):
        fit = fit_claims(losses, "genpareto", threshold=10)
        ru.required_capital(ru.RiskModel(197, fit, loading=0.1), horizon=1, rtol=0.01)
    middle = time.process_time()
    bootstrap_capital(
        losses, 11, loading=0.1, family="genpareto", threshold=10, horizon=1, rng=0
    )
    seconds, plain = time.process_time() - middle, (middle - start) * 199 / 20
    return Row(
        "bootstrap_capital, Danish Pareto tail, one year, 199 replicates",
        f"{seconds:.1f} s, against {plain:.0f} s at the pace of plain searches",
        "under 10 s",
        seconds < 10,
    )


def _scaling(
    kind: str, write: Callable[[Path, int], None], path: Path
) -> Iterator[Row]:
    costs = []
    for size in (100_000, 1_000_000):
        write(path, size)
        costs.append(_assess(path, size, capital=1e6))
    (small_time, small_memory), (seconds, memory) = costs
    yield Row(
        f"assess, 1,000,000 claims, {kind}",
        f"{seconds:.1f} s, {memory:.0f} MB",
        "under 30 s",
        seconds < 30,
    )
    ratios = seconds / small_time, memory / small_memory
    yield Row(
        f"assess, 1,000,000 claims against 100,000, {kind}",
        f"time × {ratios[0]:.1f}, memory × {ratios[1]:.1f}",
        "each at most × 10",
        max(ratios) <= 10,
    )


def _write_danish(path: Path) -> None:
    counts = danish_yearly_counts()
    years = np.repeat(list(counts), list(counts.values()))
    rows = (f"{y},{loss}\n" for y, loss in zip(years, danish_losses(), strict=True))
    path.write_text("Year,Loss\n" + "".join(rows))


def _write_export(path: Path, size: int) -> None:
    rng = np.random.default_rng(0)
    amounts = 1 + rng.lognormal(7, 1.5, size)
    times = np.datetime64("2015-01-01T00:00:00") + rng.integers(
        315_000_000, size=size
    ).astype("m8[s]")
    with path.open("w", encoding="cp1252") as file:
        file.write(";".join(_HEADINGS) + "\n")
        for i in range(size):
            cost = f"{amounts[i]:,.2f} €".replace(",", "\xa0").replace(".", ",")
            file.write(f"{i};{times[i].item():%d/%m/%Y %H:%M};{_COVER};{cost}\n")


def _write_workbook(path: Path, size: int) -> None:
    """Write the XML directly: a library would take minutes over a million rows."""
    rng = np.random.default_rng(0)
    amounts = 1 + rng.lognormal(7, 1.5, size)
    days = 42005 + rng.integers(315_000_000, size=size) / 86400
    texts = chain(_HEADINGS, [_COVER], (f"S-{i}" for i in range(size)))
    top = "".join(f'<c r="{c}1" t="s"><v>{i}</v></c>' for i, c in enumerate("ABCD"))
    rows = (
        f'<row r="{r}" spans="1:4"><c r="A{r}" t="s"><v>{r + 3}</v></c>'
        f'<c r="B{r}" s="1"><v>{day}</v></c><c r="C{r}" t="s"><v>4</v></c>'
        f'<c r="D{r}"><v>{amount:.2f}</v></c></row>'
        for r, (day, amount) in enumerate(zip(days, amounts, strict=True), start=2)
    )
    sheet = f'<sheet xmlns:r="{_LINKS}" name="Claims" sheetId="1" r:id="a"/>'
    link = f'<Relationship Id="a" Type="{_LINKS}/%s" Target="%s.xml"/>'
    parts: dict[str, tuple[str, Iterable[str]]] = {
        "_rels/.rels": ("Relationships", [link % ("officeDocument", "xl/workbook")]),
        "xl/_rels/workbook.xml.rels": (
            "Relationships",
            [link % ("worksheet", "worksheets/sheet1")],
        ),
        "xl/workbook.xml": ("workbook", [f"<sheets>{sheet}</sheets>"]),
        "xl/styles.xml": (
            "styleSheet",
            ['<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'],
        ),
        "xl/sharedStrings.xml": ("sst", (f"<si><t>{t}</t></si>" for t in texts)),
        "xl/worksheets/sheet1.xml": (
            "worksheet",
            chain([f'<sheetData><row r="1">{top}</row>'], rows, ["</sheetData>"]),
        ),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, (root, pieces) in parts.items():
            is_link = root == "Relationships"
            space = (
                "package/2006/relationships" if is_link else "spreadsheetml/2006/main"
            )
            with io.TextIOWrapper(archive.open(name, "w"), "utf-8") as file:
                file.write(f'<{root} xmlns="{_SCHEMAS}/{space}">')
                file.writelines(pieces)
                file.write(f"</{root}>")


def _assess(path: Path, size: int, capital: float, *flags: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one run of the command."""
    command = [sys.executable, "-m", "ruin_utils", "assess", str(path), "--json"]
    command += ["--loading", "0.1", "--capital", str(capital), *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        _, _, usage = os.wait4(process.pid, 0)
    if result["claims"] != size or result["rate"] is None:
        raise RuntimeError(f"did not read {size} claims with their dates: {result}")
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit
