"""Each kind of workbook, read as its user sees it."""

import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt
from helpers import deal, near, ods

from cdoprice import DealError

pytestmark = pytest.mark.usefixtures("here")
CELLS = [
    (0.012, "0.00%", 120),
    (120, "0.0_%", 120),
    (120, '#,##0.0_);(#,##0.0);"-"_%', 120),
    (1.2, '0.0"%"', 120),
    (120, '0" bp"', 120),
]


def xlsx(rows, name="pool.xlsx", sheets=("Pool",)):
    with xlsxwriter.Workbook(name) as book:
        for title in sheets:
            sheet = book.add_worksheet(title)
            for line, row in enumerate(rows(title) if callable(rows) else rows):
                for column, cell in enumerate(row):
                    value, code, *saved = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(line, column, value, book.add_format({"num_format": code}), *saved)
    return name


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Pool")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            value, code = cell if isinstance(cell, tuple) else (cell, "General")
            sheet.write(line, column, value, xlwt.easyxf(num_format_str=code))
    book.save("pool.xls")
    return "pool.xls"


@pytest.mark.parametrize("save", [xlsx, xls])
def test_formats_give_units(save):
    header = ["Name", "Recovery (%)", "Notional (mm)", (date(2031, 12, 20), "d-mmm-yy")]
    amounts = [(1e7, "#,##0.0,,"), 10, (10, '0"m"'), (10, "$#,##0"), (1e7, '0,"k"')]
    rows = [
        [f"N{at}", (0.4, "0%") if at else 40, amounts[at], cell[:2]]
        for at, cell in enumerate(CELLS)
    ]
    pool = deal(file=save([header, *rows]), valuation_date="2026-11-17").portfolio
    near(
        [pool.spread_bp[:, 0], pool.recovery, pool.nominal],
        [[120] * 5, [0.4] * 5, [1e7] * 5],
        relative=1e-15,
    )
    assert pool.maturities == (date(2031, 12, 20),)


def test_an_open_document():
    text = '<t:table-cell o:value-type="string"><x:p>{}</x:p></t:table-cell>'
    rows = [
        text.format("Name") + text.format("Recovery (%)") + text.format("3Y") + text.format("5Y"),
        text.format("A") + '<t:table-cell o:value-type="percentage" o:value="0.4"/>'
        '<t:table-cell o:value-type="percentage" o:value="0.012" t:number-columns-repeated="2"/>'
        '<t:table-cell t:number-columns-repeated="16000"/>',
    ]
    empty = '<t:table-row t:number-rows-repeated="1048000"><t:table-cell/></t:table-row>'
    pool = deal(
        file=ods("".join(f"<t:table-row>{row}</t:table-row>" for row in rows) + empty)
    ).portfolio
    near([*pool.spread_bp[0], *pool.recovery], [120, 120, 0.4])


def test_a_formula_needs_a_value_that_was_calculated():
    header = ["Name", "Recovery", "5Y"]
    near(deal(file=xlsx([header, ["A", ("=0.4*1", "0.0", 0.4), 50]])).portfolio.recovery, 0.4)
    with pytest.raises(DealError, match=r"\[Pool\]:2: column Recovery: a formula"):
        deal(file=xlsx([header, ["A", "=0*1", 50]]))
    with zipfile.ZipFile("pool.xlsx") as old, zipfile.ZipFile("calculated.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    near(deal(file="calculated.xlsx").portfolio.recovery, 0)


def test_one_workbook_holds_the_pool_and_the_curve_and_a_sheet_can_be_named():
    sheets = {
        "Rates": [["Date", "Tenor", "Zero rate"], ["2026-11-17", "5Y", 0.03]],
        "IG": [["Name", "5Y"], ["A", 50]],
        "HY": [["Name", "5Y"], ["B", 400]],
    }
    name = xlsx(sheets.get, sheets=sheets)
    first, chosen = (deal(file=file, rate=name) for file in (name, f"{name}#hy"))
    assert (first.portfolio.names, chosen.portfolio.names) == (("A",), ("B",))
    assert "pool.xlsx#SHEET" in first.warnings[0] and not chosen.warnings
    near(chosen.rate.values, 0.03)
    with pytest.raises(DealError, match="has no sheet"):
        deal(file=f"{name}#EM")
