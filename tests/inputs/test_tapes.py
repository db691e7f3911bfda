"""Loan tapes: what is read, what is reported, and what is refused."""

from dataclasses import replace
from datetime import date
from math import exp, inf, log

import numpy as np
import pytest

from cdoprice import Copula, Deal, DealError, Portfolio, load_deal
from cdoprice.report.deal_file import deal_yaml
from tests.helpers import MARKET, near, needs_market

pytestmark = pytest.mark.once
GCPM = MARKET / "portfolio.pois.csv"
TAPE = """\
Loan,Borrower,Balance,PD,LGD,Maturity,Repayment,Sector
L1,Acme,1000,0.01,0.4,2.5,linear,Autos
L2,Bolt,2500,0.02,0.5,4,bullet,Food
L3,Acme,3000,0.01,0.2,6,bullet,Autos
"""
RATED = TAPE.replace("PD", "Rating").replace("0.01", "BBB").replace("0.02", "BB")
DATED = "valuation_date: 2026-12-01"


@pytest.fixture
def load(tmp_path):
    """Load a tape. The deal's line 4 holds the portfolio's key, and line 5 the deal's own."""

    def load_tape(tape=TAPE, key="", deal_key="", copula="correlation: 0.2"):
        (tmp_path / "tape.csv").write_text(tape)
        text = f"copula: {{{copula}}}\nportfolio:\n  file: tape.csv\n  {key}\n{deal_key}\n"
        (tmp_path / "deal.yaml").write_text(text)
        return load_deal(tmp_path / "deal.yaml")

    return load_tape


def column(header, *cells):
    """Return a tape with balances, PDs and LGDs, in which this column is added or replaced."""
    count = len(cells)
    columns = {"Balance": [10 + 7 * at for at in range(count)], "PD": [0.01] * count}
    columns |= {"LGD": [0.4] * count}
    columns.pop(header.split()[0], None)
    rows = zip(*columns.values(), cells, strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [(*columns, header), *rows])


def check_is_the_tape(deal):
    pool, loans = deal.portfolio, deal.portfolio.loans
    assert (pool.names, pool.sector) == (("Acme", "Bolt"), ("Autos", "Food"))
    near(pool.intensity, [-log(0.99), -log(0.98)], 1e-15)
    near(pool.nominal, [4000, 2500])
    near(pool.recovery, [0.75, 0.5], 1e-15)
    assert (loans.ids, loans.borrower.tolist()) == (("L1", "L2", "L3"), [0, 1, 0])
    assert (loans.lgd.tolist(), loans.linear.tolist()) == ([0.4, 0.5, 0.2], [True, False, False])
    assert loans.maturity_years.tolist() == [2.5, 4, 6]


@pytest.mark.parametrize(
    ("tape", "key"),
    [
        (TAPE, ""),
        (RATED, "ratings: {bbb: 1%, BB: 0.02, D: 100%}"),
        (TAPE.replace(",", ";").replace(".", ",").replace("1000", "1.000,00"), ""),
        (TAPE.replace("0.01", "1%").replace("0.02", "2 %").replace("2.5", "30M"), ""),
        (TAPE.replace("PD", "1Y PD (bp)").replace("0.01", "100").replace("0.02", "200"), ""),
        (TAPE.replace("0.01", "1").replace("0.02", "2"), "units: {pd: percent}"),
        (TAPE.replace("LGD", "Recovery").replace("0.4", "0.6").replace("0.2,", "0.8,"), ""),
        (TAPE.replace("PD", "Risk").replace("Loan", "Key"), "columns: {pd: Risk, loan: Key}"),
        (TAPE + "L4,Cork,5,0.5,1,1,annuity,Ships\n", "where: {Sector: [Autos, Food]}"),
        (
            "Obligor name,Facility ID,Obligor ID,EAD (EUR k),PD %,LGD %,Remaining term (months),"
            "Amortisation type,Industry\nAcme plc,L1,Acme,1,1,40,30,Straight-line,Autos\n"
            "Bolt AG,L2,Bolt,2.5,2,50,48,Interest only,Food\nAcme,L3,Acme,3,,20,72,BULLET,n/a\n",
            "",
        ),
    ],
)
def test_each_spelling_gives_the_same_tape_and_no_warning(load, tape, key):
    deal = load(tape, key)
    check_is_the_tape(deal)
    assert deal.warnings == ()


def test_a_frame_and_a_workbook_give_the_same_tape(tmp_path):
    pandas = pytest.importorskip("pandas")
    (tmp_path / "tape.csv").write_text(TAPE)
    frame = pandas.read_csv(tmp_path / "tape.csv")
    with pandas.ExcelWriter(tmp_path / "tape.xlsx") as book:
        frame[["Borrower", "Balance"]].to_excel(book, sheet_name="Summary", index=False)
        frame.to_excel(book, sheet_name="Loans", index=False)
    for file in (frame, frame.set_index("Loan"), tmp_path / "tape.xlsx"):
        check_is_the_tape(Deal({"file": file}, Copula(correlation=0.2)))


@pytest.mark.parametrize(
    ("tape", "key", "warning"),
    [
        (TAPE + "Total,,6500,,,,,\n", "", "tape.csv:5: 'Total' was taken for a row of totals"),
        (TAPE + ",,6500,0.014,0.35,,,\n", "", "tape.csv:5: this row was taken for a row of totals"),
        (TAPE + "L4,Cork,0,,,,,\n", "", "tape.csv:5: loan L4 has no balance, so it was left out"),
        (TAPE + "L4,Cork,9,1,,0,,\n", "", "tape.csv:5: loan L4 has matured, so it was left out"),
        (TAPE.replace("L3,Acme", "L3,AC ME"), "", "tape.csv:4: column Borrower: 'AC ME' was read"),
        (TAPE.replace("bullet,Autos", "bullet,autos"), "", "'autos' was read as 'Autos'"),
        (TAPE.replace("bullet,Food", ",Food"), "", "tape.csv:3: column Repayment: the cell is"),
        (TAPE.replace("linear", "Amortising"), "", "an amortising loan was read as linear"),
        (TAPE.replace("0.02", "2%"), "", "tape.csv:2: column PD: a number with no unit was read"),
        (TAPE.replace("Maturity", "Term"), "", "the term that is left from today"),
        (TAPE, "ratings: {BB: 5%}", "deal.yaml:4: portfolio.ratings: is not used, as the column"),
        (
            TAPE.replace("0.4", "40").replace("0.5", "50").replace("0.2,", "20,"),
            "",
            "column LGD: bare numbers were read as percent",
        ),
    ],
)
def test_what_is_mended_or_left_out_is_reported(load, tape, key, warning):
    deal = load(tape, key)
    check_is_the_tape(deal)
    (only,) = deal.warnings
    assert warning in only


@pytest.mark.parametrize(
    ("tape", "key", "warning"),
    [
        (column("PD", 0.06, 0.2, 0.9), "", "read as fractions, so their mean is 38.7%"),
        (column("PD (%)", 0.002, 0.03), "", "read as percent, so their mean is 0.016%"),
        (column("LGD (%)", 0.4, 0.45), "", "read as percent, so none is above 0.45%"),
        (RATED, "ratings: {BBB: 0.2, BB: 0.9}", "the borrowers' mean is 55.0% a year"),
        (column("Maturity", 12, 24, 36), "", "36 was read as years, but may be months"),
        (column("Maturity", 3, "", "n/a"), "", "outlives the deal (also at line 4)"),
        (column("Loan", "a", "b", "a"), "", "tape.csv:4: column Loan: a is at"),
        (column("Borrower", "a", "", ""), "", "a borrower of its own (also at line 4)"),
        (column("Borrower", "a", "Total", "b"), "", "'Total' was read as a loan"),
        (column("PD 5Y", 0.1, 0.2).replace("LGD", "PD"), "", "the column 'PD 5Y' is not used"),
        (column("PD 5Y", 0.01), "columns: {pd: PD 5Y}", "though its header says 5Y"),
        (column("Repayment code", "L", "B"), "", "the column 'Repayment code' is not used"),
        ("Name,Balance,PD\nA,1,1%\n", "", "no column gives LGDs, so each is 60%"),
        ("Name,LGD,PD\nA,1,1%\n", "", "no column gives balances"),
        (TAPE, "recovery: 30%", "column LGD: is not used, as portfolio.recovery replaces it"),
        (column("Currency", "EUR", "USD"), "", "amounts in different currencies"),
    ],
)
def test_a_doubt_gets_a_warning(load, tape, key, warning):
    assert any(warning in text for text in load(tape, key).warnings)


@pytest.mark.parametrize(
    ("tape", "key", "error"),
    [
        (TAPE.replace("3000,0.01", "3000,0.03"), "", r"csv:4: .*Acme has two PDs: .*csv:2"),
        (TAPE.replace("bullet,Autos", "bullet,Food"), "", "csv:4: .*Acme has two sectors"),
        (RATED.replace("3000,BBB", "3000,BB"), "ratings: {BB: 1%}", "csv:4: .*two ratings"),
        (RATED, "ratings: {BBB: 1%}", "csv:3: column Rating: 'BB' is not in portfolio.ratings"),
        (RATED, "", "a Rating column and portfolio.ratings"),
        (RATED, "ratings: {BBB: 1%, BB: 100%}", "yaml:4: portfolio.ratings.BB: a PD must be below"),
        (RATED, "ratings: {BB: {1Y: 2%, 3Y: 1%}}", "yaml:4: .*cannot fall"),
        (RATED, "ratings: {BB: 1%, bb: 2%}", "yaml:4: .*repeated key"),
        (column("PD", 0.01, 1), "", "csv:3: column PD: a PD must be below 1"),
        (column("PD", "1%", "100%"), "", "csv:3: column PD: a PD must be below 1"),
        (column("PD", 0.5, 2.5), "", "csv:3: .*units: {PD: percent}"),
        (column("PD", 0.01, ""), "", "csv:3: column PD: the borrower row 3 has no PD"),
        (column("PD", 0.01, -0.01), "", "csv:3: column PD: -0.01 is negative"),
        (column("LGD", 0.4, 45), "", "csv:3: column LGD: 45 is outside 0% to 100%"),
        (column("LGD", 0.4, ""), "", "csv:3: column LGD: the cell has no value"),
        (column("Balance", 5, -5), "", "csv:3: column Balance: -5 is negative"),
        (column("Balance", 5, "-"), "", "csv:3: column Balance: the cell has no value"),
        (column("Balance", 0, 0), "", "every loan has no balance"),
        (column("EAD", 5, 6), "", "Balance and EAD both give balance"),
        (column("Maturity", 3, 2029), "", "csv:3: .*2029 looks like a calendar year"),
        (column("Maturity", 3, 47000), "", "csv:3: .*2028-09-04, so the deal needs a valuation"),
        (column("Maturity", "01/02/2029"), "", "csv:2: .*could be 2029-01-02 or 2029-02-01"),
        (column("Maturity", 36, 48, 60), "", "csv:4: .*units: {Maturity: months}"),
        (column("Maturity", "Dec-29"), "", "csv:2: .*or a whole date"),
        (column("Repayment", "bullet", "annuity"), "", "csv:3: .*bullet .* or linear"),
        (column("Repayment", "bullet", "linear"), "", "csv:3: .*a linear loan needs a maturity"),
        (TAPE, "units: {Balance: months}", "months is only for the maturities of a loan tape"),
        (TAPE, "replenish_until: 2028-01-01", "yaml:4: .*needs a valuation_date"),
        (TAPE, "defaulted: {Acme: 0.3}", "yaml:4: portfolio.defaulted: does not go with a loan"),
        (TAPE, "replenish_until: 2028", "yaml:4: .*2028 looks like a calendar year.*2028-12-31"),
        (TAPE, "nominal: 5", "yaml:4: portfolio.nominal: does not go with a loan tape"),
        (TAPE, "recovery: {beta: {mean: 0.5, sd: 0.2}}", "yaml:4: .*one fixed recovery"),
        ("Name,5Y\nA,50\n", "ratings: {BB: 1%}", "yaml:4: .*is for a loan tape"),
        ("Name,5Y\nA,50\n", "replenish_until: 2", "yaml:4: .*is for a loan tape"),
    ],
)
def test_a_fault_is_refused_at_its_line(load, tape, key, error):
    with pytest.raises(DealError, match=error):
        load(tape, key)


def test_dates_are_read_in_the_order_that_the_column_proves(load):
    tape = column("Maturity", "13/02/2029", "01/03/2028", "47000", "18M", "01/12/2026", "")
    deal = load(tape, "replenish_until: 2027-12-01", DATED)
    loans, today = deal.portfolio.loans, date(2026, 12, 1)
    ends = (date(2029, 2, 13), date(2028, 3, 1), date(2028, 9, 4))
    assert loans.years_left(today).tolist() == [*((e - today).days / 365 for e in ends), 1.5, inf]
    assert loans.years_replenished(today) == 1
    assert "tape.csv:6: the loan has matured" in deal.warnings[0]


@pytest.mark.parametrize(
    ("tape", "key"),
    [
        (column("LGD %", 45, 0.45, 0, 0.3), ""),
        (column("LGD", 45, 0.45, 30, 1), "units: {LGD: percent}"),
        (column("PD %", 45, 0.45, 30, 0.3), ""),
        (column("PD %", 1.2, 0.012, 0.2, 0.025), ""),
    ],
)
def test_fractions_in_a_column_of_percents_are_reported_with_their_lines(load, tape, key):
    (only,) = load(tape, key).warnings
    assert "tape.csv:3: " in only and "may be a fraction" in only and "(also at line 5)" in only


def test_low_percents_that_are_usual_or_have_their_sign_pass(load):
    assert load(column("PD %", 0.03, 0.45, 4, 27)).warnings == ()
    assert load(column("LGD %", 45, "0.45%", 0)).warnings == ()


@pytest.mark.parametrize("text", ["ND1", "nd5", "Unknown", "CONFIDENTIAL", "0", "N/A", "-"])
def test_loans_with_a_placeholder_for_a_borrower_are_not_joined(load, text):
    deal = load(column("Borrower", "Acme", text, "Acme", text))
    assert deal.portfolio.names == ("Acme", "row 3", "row 5")
    (only,) = deal.warnings
    assert "tape.csv:3: " in only and "a borrower of its own" in only and "at line 5" in only


def test_borrowers_that_count_from_zero_keep_their_names(load):
    deal = load(column("Borrower", 0, 1, 2))
    assert (deal.portfolio.names, deal.warnings) == (("0", "1", "2"), ())


def test_tenors_of_ratings_that_may_be_months_get_one_warning(load):
    def warnings(curve):
        return load(RATED, f"ratings: {{BBB: {curve}, BB: {curve}}}").warnings

    (only,) = warnings("{12: 1%, 24: 2%, 36: 4%}")
    assert "deal.yaml:4: portfolio.ratings.BBB: the tenor 36 was read as years" in only
    assert warnings("{12M: 1%, 24M: 2%}") == warnings("{1: 1%, 5: 4%, 15: 9%}") == ()


def test_pds_of_zero_are_reported_with_their_share_of_the_balance(load):
    (only,) = load("Balance,PD,LGD\n10,0,1\n75,1%,1\n15,0%,1\n").warnings
    assert "tape.csv:2: column PD: a PD of 0" in only
    assert "25% of the balance" in only and "(also at line 4)" in only


@pytest.mark.parametrize(
    ("form", "ends"),
    [("dd/mm/yyyy", [(2029, 2, 1), (2028, 4, 3)]), ("MM/DD/YYYY", [(2029, 1, 2), (2028, 3, 4)])],
)
def test_units_settle_the_order_of_day_and_month(load, form, ends):
    tape = column("Maturity", "01/02/2029", "03.04.28", "2030-05-06", "7 Aug 2030", 3)
    deal = load(tape, f"units: {{Maturity: {form}}}", DATED)
    days = [date(*end).toordinal() for end in (*ends, (2030, 5, 6), (2030, 8, 7))]
    assert (deal.portfolio.loans.maturity_day.tolist(), deal.warnings) == ([*days, 0], ())


@pytest.mark.parametrize(
    ("text", "key", "error"),
    [
        ("03/04/2029", "", "csv:2: .*units: {Maturity: dd/mm/yyyy}; .*mm/dd/yyyy"),
        ("13/04/2029", "units: {Maturity: mm/dd/yyyy}", "csv:3: .*not a date in the form mm/dd"),
        ("13/04/2029", "units: {Balance: dd/mm/yyyy}", "only for the maturities of a loan tape"),
    ],
)
def test_dates_in_an_unknown_or_another_order_are_refused(load, text, key, error):
    with pytest.raises(DealError, match=error):
        load(column("Maturity", "01/02/2029", text), key, DATED)


def test_a_frames_timedeltas_under_a_short_header_are_maturities():
    pandas = pytest.importorskip("pandas")
    terms = pandas.to_timedelta([730, 182.5, -3, None], unit="D")
    frame = pandas.DataFrame({"Balance": [1, 2, 5, 9], "PD": 0.01, "LGD": 0.4, "Mat Dt": terms})
    deal = Deal({"file": frame}, Copula(correlation=0.2))
    assert deal.portfolio.loans.maturity_years.tolist() == [2, 0.5, inf]
    assert "DataFrame:3: the loan has matured" in deal.warnings[0]


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (("N", "Y", "", "Y"), 'where: {Default Flag: [N, ""]}'),
        ((0, 1, 0, 1), "where: {Default Flag: [0]}"),
    ],
)
def test_loans_flagged_as_defaulted_are_reported_with_a_cure_that_works(load, flags, cure):
    tape = column("Default Flag", *flags)
    (only,) = load(tape).warnings
    assert "tape.csv:3: " in only and "58.5% of the balance, are priced as live" in only
    assert only.endswith(f"{cure} (also at line 5)")
    cured = load(tape, cure)
    assert (cured.portfolio.loans.balance.tolist(), cured.warnings) == ([10, 24], ())
    assert load(column("Default Flag", flags[0], flags[2])).warnings == ()


@pytest.mark.parametrize(
    ("key", "section"),
    [("replenish_until", "portfolio"), ("ratings", "portfolio"), ("sector_correlation", "copula")],
)
def test_a_sections_key_at_the_top_level_is_told_where_it_belongs(load, key, section):
    with pytest.raises(DealError, match=f"deal.yaml:5: {key}: belongs under {section}"):
        load(TAPE, "", f"{key}: 1")


def with_margins(tape):
    header, *rows = tape.splitlines()
    return "\n".join([f"{header},Spread", *(f"{row},250" for row in rows)])


@pytest.mark.parametrize(
    ("tape", "key", "deal_key"),
    [
        (TAPE, "replenish_until: 2", ""),
        (TAPE, "", "paydown: pro-rata"),
        (TAPE, "", "clean_up: 10%"),
        (RATED, "ratings: {BBB: 1%, BB: 2%}", ""),
    ],
)
def test_a_key_that_only_a_tape_takes_makes_its_spreads_margins(load, tape, key, deal_key):
    deal = load(with_margins(tape), key, deal_key)
    check_is_the_tape(deal)
    (only,) = deal.warnings
    assert "the column 'Spread' is not used" in only


@pytest.mark.parametrize(("tape", "cure"), [(TAPE, "columns: {pd: PD}"), (RATED, "{BB: 1.1%}")])
def test_a_tape_that_fails_as_a_pool_is_told_the_cure(load, tape, cure):
    with pytest.raises(DealError, match=f"tape.csv:4: .*read as a pool of CDS.*{cure}$"):
        load(with_margins(tape))


@pytest.mark.parametrize("header", ["PD (5Y)", "Lifetime PD", "PD (lifetime)", "3Y cumulative PD"])
def test_pds_over_another_horizon_are_refused_with_the_cure(load, header):
    tape = TAPE.replace("PD", header)
    for key in ("", "replenish_until: 2", "columns: {loan: Loan}"):
        with pytest.raises(DealError, match=r"tape.csv: .*does not hold one-year PDs.*\(1/T\)"):
            load(tape, key)
    (only,) = load(tape, f"columns: {{pd: {header}}}").warnings
    assert "was read as one year's PD, though its header says" in only


def test_a_tape_that_stacks_reporting_dates_gives_the_days_loans(load):
    tape = column("Reporting date", "2026-11-01", "2026-12-01", "2026-12-01")
    assert load(tape, "", DATED).portfolio.loans.balance.tolist() == [17, 24]


def test_cumulative_pds_are_met_at_their_own_tenors(load):
    ratings = "ratings: {BBB: {3Y: 4%, 1Y: 1%}, BB: {2Y: 5%, 5Y: 15%}}"
    pool = load(RATED, ratings).portfolio
    assert pool.tenors.tolist() == [1, 2, 3, 5]
    pds = 1 - np.exp(-(pool.intensity * [1, 1, 1, 2]).cumsum(axis=1))
    near(pds[0], [0.01, 1 - (0.99 * 0.96) ** 0.5, 0.04, 1 - 0.96**2 / 0.99], 1e-14)
    near(pds[1, [0, 1, 3]], [1 - 0.95**0.5, 0.05, 0.15], 1e-14)


def test_ratings_serve_only_the_borrowers_with_no_pd(load):
    deal = load("Balance,LGD,PD,Rating\n1,1,1%,B\n2,1,,B\n", "ratings: {B: 70%}")
    near(1 - np.exp(-deal.portfolio.intensity), [0.01, 0.7], 1e-15)
    (only,) = deal.warnings
    assert "is used only for the borrowers with no PD (1)" in only


def test_a_table_with_spreads_stays_a_pool_unless_its_pds_are_named(load):
    table = "Name,Notional,Spread,PD,LGD\nA,10,50,1%,0.6\nB,25,80,2%,0.6\n"
    deal = load(table)
    assert (deal.portfolio.loans, deal.portfolio.spread_bp.tolist()) == (None, [50, 80])
    (only,) = deal.warnings
    assert "the column 'PD' is not used" in only and "columns: {pd: PD}" in only
    assert load(table, "columns: {ignore: PD}").warnings == ()
    deal = load(table, "columns: {pd: PD}")
    assert exp(-deal.portfolio.intensity[1]) == pytest.approx(0.98)
    assert "the column 'Spread' is not used" in deal.warnings[0]
    assert load(TAPE, "intensity: 0.01").portfolio.loans is None


def test_correlations_are_by_borrower(load):
    tape = "Borrower,Balance,PD,LGD,Correlation\na,1,1%,1,20%\nb,2,1%,1,10%\na,4,1%,1,20%\n"
    deal = load(tape, copula="type: gaussian")
    assert deal.copula.parameters["correlation"].tolist() == [0.2, 0.1]


def test_a_blank_sector_matters_only_to_sector_factors(load):
    tape = TAPE.replace("Food", "")
    assert load(tape).warnings == ()
    with pytest.raises(DealError, match=r"tape.csv:3: .*the borrower Bolt has no sector"):
        load(tape, copula="correlation: 0.2, sector_correlation: 0.5")


@pytest.mark.parametrize(
    ("tape", "deal_key", "error"),
    [
        ("Name,5Y\nA,50\n", "paydown: pro-rata", "paydown: is for a loan tape"),
        ("Name,5Y\nA,50\n", "clean_up: 10%", "clean_up: is for a loan tape"),
        (TAPE, "sequential_trigger: 1%", "sequential_trigger: .*needs paydown: pro-rata"),
        (TAPE, "clean_up: 10\n", "clean_up: 10 is outside 0 to 1"),
        (TAPE, "paydown: pro rata\namortise: false", "paydown: .*amortise: false"),
    ],
)
def test_a_paydown_with_no_effect_is_refused(load, tape, deal_key, error):
    with pytest.raises(DealError, match=f"deal.yaml:5: {error}"):
        load(tape, "", deal_key)


def test_programs_cannot_change_what_a_tape_would_ignore(load, tmp_path):
    deal = load(deal_key="paydown: pro-rata\nsequential_trigger: 1.5%")
    assert replace(deal, maturity=3).sequential_trigger == 0.015
    assert replace(deal.portfolio, intensity=0.05).loans is deal.portfolio.loans
    for change in ({"recovery": 0.3}, {"nominal": 1}, {"recovery_model": "markdown"}):
        with pytest.raises(DealError, match="does not go with a loan tape"):
            replace(deal.portfolio, **change)
    with pytest.raises(DealError, match="is for a loan tape"):
        replace(deal, portfolio=Portfolio(10))
    with pytest.raises(DealError, match="cannot be a group"):
        load_deal({"portfolio": {"groups": [{"file": tmp_path / "tape.csv"}]}})
    with pytest.raises(DealError, match="cannot be written"):
        deal_yaml(deal)


@pytest.mark.slow
def test_a_tape_may_have_more_loans_than_a_pool_has_names(load):
    rows = "".join(f"b{at % 50},{1 + at % 7},1%,1\n" for at in range(102_000))
    pool = load("Borrower,Balance,PD,LGD\n" + rows).portfolio
    assert (pool.companies, len(pool.loans.ids)) == (50, 102_000)


@needs_market
def test_the_example_of_gcpm_has_its_expected_loss():
    deal = Deal({"file": GCPM, "columns": {"sector": "Business"}}, Copula(correlation=0.2))
    pool = deal.portfolio
    loss = pool.nominal * (1 - pool.recovery) * (1 - np.exp(-pool.intensity))
    near(loss.sum() / pool.total, 0.08698656, 5e-9)
    assert set(pool.sector) == {"A", "B", "C"}
    assert "'Default', 'A', 'B', 'C' are not used" in deal.warnings[-1]
