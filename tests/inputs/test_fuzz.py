"""Seeded noise for the readers of tables, tenors, numbers and dates: only DealError may come."""

import zipfile
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest
from helpers import ROOT, deal

from cdoprice import DealError
from cdoprice.inputs.node import Node, Source
from cdoprice.inputs.trade_file import read_trades
from cdoprice.terms.ranges import AMOUNT, FRACTION, SPREAD_BP, YEARS

pytestmark = [pytest.mark.once, pytest.mark.slow, pytest.mark.usefixtures("here")]
ROUNDS = 1500
_WORDS = """
Name Nominal Recovery Tenor Spread Date Maturity Bid Ask Mid 3Y 5Y 0M 1Y6M Y5 ON Upfront Coupon
Intensity Currency Total Portfolio Attach Detach Tranche 3-7% Index Price Rate Type M S OIS
Side Notional Id buy cds A B C 2026-11-17 2031-12-20 03/04/2027 Dec-31 Dec-0000 31/02/2030
9999-12-31 0 1 10 20 0.4 40% 60bp -1 1e999 1e-999 nan inf 10m $5 1,000 58/62 (2) 5- #N/A - %
" \u00b2 \u0665Y \u017f \u0130 99999999999999999999Y : *
"""
WORDS = _WORDS.split()
TABLES = {
    "file": [
        "Name,Nominal,Recovery,3Y,5Y\nA,10,0.4,40,60\nB,20,0.4,50,70\nC,5,0.3,9,90\nD,35,0.4,9,9",
        "Date,Name,Tenor,Bid,Ask\n2026-11-17,A,3Y,40,42\n2026-11-17,A,5Y,60,62",
        "Name,A,B\nNominal,1,2\n5Y,60,70",
    ],
    "rate": [
        "Tenor,Type,Rate\n6M,OIS,0.03\n5Y,OIS,0.04",
        "Date,1Y,2Y,5Y\n2026-11-17,3,3,4",
        "1,0.97\n5,0.8",
    ],
    "tranches": [
        "Date,Attach,Detach,Tenor,Running,Upfront\n2026-11-17,0,3,5Y,100,35",
        "Tenor,0-3% Upfront,3-7% Spread\n5Y,35,200",
    ],
    "matrix": [",A,B\nA,1,0.3\nB,0.3,1"],
    "trades": [
        "Id,Type,Tranche,Name,Maturity,Notional,Side,Coupon\nx,,3-7%,,5Y,10m,buy,100\ny,cds,,A,Dec-31,1m,S,100"
    ],
}


def read(kind, file):
    with suppress(DealError):
        if kind == "trades":
            read_trades(Path(file), [])
        elif kind == "matrix":
            deal(names=["A", "B"], copula={"matrix": file})
        else:
            deal(**{kind: file}, valuation_date="2026-11-17")
        return True
    return False


def damaged(text, rng):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(rng.randint(1, 4)):
        row, word, at = rng.choice(rows), rng.choice([*WORDS, *[""] * 15]), rng.randrange(8)
        match rng.randrange(8):
            case 0:
                rows.insert(at, rng.choices([*WORDS, *[""] * 40], k=rng.randrange(7)))
            case 1:
                rows = [[*cells[:at], word, *cells[at:]] for cells in rows]
            case 2:
                rows = [list(column) for column in zip(*rows, strict=False)] or rows
            case 3:
                row[at : at + 1] = [f"{''.join(row[at : at + 1])} {word}"]
            case 4:
                rows = [[*cells[:at], *cells[at + 1 :]] for cells in rows]
            case _:
                row[at : at + 1] = [word]
    return "\n".join(map(rng.choice(",,,;\t").join, rows))


@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind):
    rng, outcomes = Random(kind), set()
    for _ in range(ROUNDS):
        Path("t.csv").write_text(damaged(rng.choice(TABLES[kind]), rng), "utf-8")
        outcomes.add(read(kind, "t.csv"))
    assert outcomes == {True, False}


@pytest.mark.parametrize("name", ["old-excel.xls", "open-document.ods", "strict.xlsx"])
def test_workbooks(name):
    rng, original, outcomes = Random(name), ROOT / "tests/faults" / name, set()

    def flipped(data):
        at = rng.randrange(len(data))
        return data[:at] + bytes([rng.choice(b'019-<"x\xff')]) + data[at + 1 :]

    for _ in range(ROUNDS // 10):
        if name.endswith(".xls"):
            Path(name).write_bytes(flipped(original.read_bytes()))
        else:
            with zipfile.ZipFile(original) as old, zipfile.ZipFile(name, "w") as new:
                for part in old.namelist():
                    hit = part in ("content.xml", "xl/worksheets/sheet1.xml")
                    new.writestr(part, flipped(old.read(part)) if hit else old.read(part))
        outcomes.add(read("file", name))
    assert outcomes == {True, False}


def test_numbers_tenors_and_dates():
    rng, pieces, found = Random(0), [*WORDS, *"0123456789.,-/ eEymd+'"], 0
    for _ in range(10 * ROUNDS):
        node = Node("".join(rng.choices(pieces, k=rng.randint(1, 4))), Source("", Path(), [], []))
        for allowed in (AMOUNT, FRACTION, SPREAD_BP):
            with suppress(DealError):
                assert allowed.low <= node.number(allowed) <= allowed.high
                found += 1
        for reader in (node.date, node.maturity, lambda node=node: node.years(YEARS)):
            with suppress(DealError):
                reader()
    assert found > ROUNDS
