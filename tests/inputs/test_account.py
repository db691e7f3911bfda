"""Damage to a sound table leaves its result unchanged, or a message names the column or the row."""

import random
import re

import numpy as np
import pytest
from helpers import deal

from cdoprice import DealError, book

DAY, EVE = "2026-11-17", "2026-11-16"
NAMES = {"ALDER": 60, "BRISK": 110, "CYNTA": 240, "DOVER": 380, "ELMOR": 75}
TABLES = {
    "file": ["Date,Name,Nominal,Recovery,3Y,5Y"]
    + [
        f"{day},{name},{3 + at**2},0.{30 + at},{bp - 20},{bp}"
        for day in (EVE, DAY)
        for at, (name, bp) in enumerate(NAMES.items())
    ],
    "rate": ["Tenor,Zero rate", "1Y,3%", "3Y,3.3%", "5Y,4%"],
    "tranches": ["Tenor,Attach,Detach,Upfront,Coupon", "3Y,0,3%,25%,500", "5Y,3%,7%,9%,300"],
    "trades": [
        "Id,Type,Tranche,Name,Trade date,Tenor,Side,Notional,Coupon,Status,Currency",
        "T1,tranche,0.03-0.07,,15/04/2024,5Y,Buy,10000000,100,Live,USD",
        "T2,index,,,10/04/2025,5Y,Sell,4000000,100,Live,USD",
        "T3,cds,,BRISK,10/04/2025,3Y,Buy,2000000,500,Live,USD",
        "T4,tranche,0-1,,10/04/2025,5Y,Sell,3000000,500,Live,USD",
        "T5,index,,,10/04/2025,5Y,Sell,7000000,100,Cancelled,USD",
    ],
}
NEW_COLUMNS = {
    "Depth": "7",
    "Analyst": "kim",
    "Sector": "Autos",
    "Recovery rate": "25%",
    "LGD": "0.7",
    "Weight": "0.2",
    "7Y": "150",
    "Tier": "SUBLT2",
    "Day count": "30/360",
    "Strike": "60",
    "Index": "CDX.NA.IG.44",
    "Factor": "0.9",
    "Effective date": "Dec-28",
    "Price": "97",
}
# A column that the table is documented to read is expected to change its result.
READ = {"file": {"7Y"}, "trades": {"Index"}}
NEW_TRADES = {
    "Tranche": ["7-15", "0.5-1", "3-7%", "0,1-0,2", "100-200"],
    "Trade date": ["04/15/2024", "2024-04-15", "13/13/2024", ""],
    "Notional": ["5", "-3000000", "1,5", "1.250", "EUR 2m", "3mm"],
    "Coupon": ["1", "0.05", "5%", "0"],
    "Status": ["Cancelled", "Odd", ""],
    "Currency": ["JPY", ""],
    "Side": ["Sell", "long"],
    "Id": ["T1", "Total"],
}
MARKET = deal(valuation_date=DAY, names=list(NAMES), spread_bp=list(NAMES.values()))


def read(kind, rows, folder):
    """Returns each item's figures by its name, and the messages. An error leaves no items."""
    path = folder / "t.csv"
    path.write_text("".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))
    try:
        if kind == "trades":
            found = book(path, MARKET)
            values = {t.id: round(t.value, 2) for t in found.trades if not t.error}
            return values, [*found.errors, *found.warnings]
        table = {"file": path, "running_bp": 100} if kind == "tranches" else path
        found = deal(valuation_date=DAY, **{kind: table})
    except DealError as error:
        return {}, [str(error)]
    pool, curve = found.portfolio, found.rate
    if kind == "file":
        figures = np.c_[pool.nominal, pool.recovery, pool.spread_bp[:, np.argsort(pool.tenors)]]
        items = dict(zip(pool.labels, figures.tolist(), strict=True))
    elif kind == "rate":
        items = dict(zip(curve.tenors, curve.values, strict=True))
    else:
        items = {t.detach: (t.attach, t.maturity, t.upfront, t.running_bp) for t in found.tranches}
    return items, list(found.warnings)


def sound(kind):
    return [line.split(",") for line in TABLES[kind]]


def mentions(messages, *words):
    return any(word.lower() in message.lower() for message in messages for word in words)


def misspelt(word, rng):
    at = rng.randrange(len(word))
    return rng.choice([word[:at] + "q" + word[at:], word[:at] + "q" + word[at + 1 :], word + "qq"])


@pytest.mark.once
@pytest.mark.parametrize("kind", TABLES)
class TestDamage:
    def test_order_does_not_matter(self, kind, tmp_path):
        expected, _ = read(kind, sound(kind), tmp_path)
        assert len(expected) >= 2
        for seed in range(10):
            rng, (header, *rows) = random.Random(seed), sound(kind)
            order = rng.sample(range(len(header)), len(header))
            shuffled = [[row[at] for at in order] for row in (header, *rng.sample(rows, len(rows)))]
            assert read(kind, shuffled, tmp_path)[0] == expected

    def test_an_added_column(self, kind, tmp_path):
        expected, _ = read(kind, sound(kind), tmp_path)
        for seed, (label, text) in enumerate(NEW_COLUMNS.items()):
            rows = sound(kind)
            at = random.Random(seed).randrange(len(rows[0]) + 1)
            for number, row in enumerate(rows):
                row.insert(at, text if number else label)
            items, messages = read(kind, rows, tmp_path)
            is_read = label in READ.get(kind, ()) or (kind, label) == ("tranches", "Index")
            assert items == expected or is_read or mentions(messages, label, "forward"), label

    def test_a_misspelt_header(self, kind, tmp_path):
        expected, _ = read(kind, sound(kind), tmp_path)
        for seed in range(40):
            rng, rows = random.Random(seed), sound(kind)
            at = rng.randrange(len(rows[0]))
            right, rows[0][at] = rows[0][at], misspelt(rows[0][at], rng)
            items, messages = read(kind, rows, tmp_path)
            assert items == expected or mentions(messages, rows[0][at], right, "header"), rows[0]

    def test_a_misspelt_cell(self, kind, tmp_path):
        expected, before = read(kind, sound(kind), tmp_path)
        for seed in range(60):
            rng, rows = random.Random(seed), sound(kind)
            line, at = rng.randrange(1, len(rows)), rng.randrange(len(rows[0]))
            if not rows[line][at] or rows[0][at] == "Id":
                continue
            rows[line][at] = misspelt(rows[line][at], rng)
            items, messages = read(kind, rows, tmp_path)
            new = [message for message in messages if message not in before]
            named = mentions(new, f"t.csv:{line + 1}:", *set(NAMES) & set(sound(kind)[line]))
            assert items == expected or named, rows[line]

    def test_a_removed_row_takes_only_its_own_item(self, kind, tmp_path):
        expected, before = read(kind, sound(kind), tmp_path)
        for line in range(1, len(TABLES[kind])):
            rows = sound(kind)
            gone = rows.pop(line)
            items, messages = read(kind, rows, tmp_path)
            changed = [key for key in expected if items.get(key) != expected[key]]
            if kind == "file":
                assert not changed or mentions(messages, gone[1])
            else:
                assert len(changed) <= 1 or set(messages) - set(before)


@pytest.mark.once
@pytest.mark.parametrize(
    "kind, required", [("tranches", ["Attach", "Detach"]), ("rate", ["Tenor", "Zero rate"])]
)
def test_a_required_column_cannot_be_removed_in_silence(kind, required, tmp_path):
    for label in required:
        rows = sound(kind)
        at = rows[0].index(label)
        items, messages = read(kind, [row[:at] + row[at + 1 :] for row in rows], tmp_path)
        assert not items and messages


@pytest.mark.once
def test_a_removed_column_of_trades_is_missed_unless_it_has_a_default(tmp_path):
    expected, _ = read("trades", sound("trades"), tmp_path)
    words = {"Tenor": "maturity", "Coupon": "running_bp", "Type": "tranche"}
    for at, label in enumerate(sound("trades")[0]):
        items, messages = read(
            "trades", [row[:at] + row[at + 1 :] for row in sound("trades")], tmp_path
        )
        has_default = label in ("Id", "Trade date", "Status")
        assert items == expected or has_default or mentions(messages, words.get(label, label))


@pytest.mark.slow
@pytest.mark.once
def test_an_added_row_never_changes_another_trade_in_silence(tmp_path):
    header, *trades = sound("trades")
    changes = 0
    for seed in range(150):
        rng = random.Random(seed)
        rows = rng.sample(trades[:4], rng.randint(1, 4))
        coupon = rng.choice(["100", "1", "0.01"])
        rows = [
            [coupon if at == header.index("Coupon") else c for at, c in enumerate(r)] for r in rows
        ]
        expected, before = read("trades", [header, *rows], tmp_path)
        added = dict(zip(header, rng.choice(trades), strict=True)) | {"Id": "NEW"}
        added |= {key: rng.choice(NEW_TRADES[key]) for key in rng.sample(list(NEW_TRADES), 2)}
        items, messages = read("trades", [header, *rows, list(added.values())], tmp_path)
        for line, row in enumerate(rows, start=2):
            if row[0] in expected and items.get(row[0]) != expected[row[0]]:
                changes += 1
                place = re.compile(rf"t\.csv:{line}:|lines [\d, ]*{line}|column Coupon")
                assert any(place.search(m) for m in messages if m not in before), (rows, added)
    assert changes > 10
