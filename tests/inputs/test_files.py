"""Files as people save and type them: the clean file's result, or an error that names the cause."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from helpers import cli, cli_json, deal, near, spreads
from hypothesis import given, settings
from hypothesis import strategies as st

import cdoprice
from cdoprice import DealError, load_deal

VALUES = [0.011, 0.02, 0.005]
CLEAN_DAT = "0.011\n0.02\n0.005\n"
CLEAN_CSV = "Name,Nominal,Recovery,3Y,5Y\nSociété,1000000,0.4,50.5,80\nNO,2500000,0.25,100,120.25\n"


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def from_text(here, text):
    return load_deal(write(here / "deal.yaml", text))


def refusal(here, text):
    write(here / "deal.yaml", text)
    result = cli("price", "deal.yaml", status=2)
    assert not result.stdout and result.stderr.count("\n") == 1
    return result.stderr


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN_DAT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN_DAT.replace("\n", "\r\n"),
        CLEAN_DAT.replace("\n", "\r") + "\x1a",
        "\n\n   0.011\n\n\t0.02  \n0.005",
        "# hazard rates\n0.011 // first\n// none\n0.02 # second\n0.005\n",
        "Intensities of 3 names\n" + CLEAN_DAT,
        "Intensités à 5 ans\n".encode("cp1252") + CLEAN_DAT.encode(),
        "0.011 0.02 0.005",
        "0.011, 0.02, 0.005",
        "1.1D-02\n2.0d-2\n5E-3\n",
        "0,011\n0,02\n0,005\n",
        "1.1%\n2 %\n50bp\n",
    ],
)
def test_dat_spellings(here, content):
    near(
        deal(companies=3, intensity=write(here / "h.dat", content)).portfolio.intensity,
        VALUES,
        1e-17,
    )


@pytest.mark.parametrize(
    "content", ["0,011,0,02,0,005", "1,2,3", "1,000\n2,000\n3,000", "0.011\n0,02\n0.005"]
)
def test_dat_commas_with_two_readings(here, content):
    with pytest.raises(DealError, match=r"h.dat:\d: .*comma"):
        deal(nominal=write(here / "h.dat", content))


@pytest.mark.parametrize("bad", ["oops", "-0.01", "nan", "inf", "#N/A", "0.01.2"])
@pytest.mark.parametrize("line", [1, 17])
def test_dat_bad_value(here, bad, line):
    lines = ["0.01"] * 100
    lines[line - 1] = bad
    write(here / "h.dat", "\n".join(lines))
    message = refusal(here, "portfolio:\n  companies: 100\n  intensity: h.dat\n")
    if (bad, line) == ("oops", 1):  # A word on the first line is a title, and the count shows it.
        assert "99 values" in message
    else:
        assert f"deal.yaml:3: portfolio.intensity: h.dat:{line}: " in message and bad in message


def test_dat_count(here):
    write(here / "cdo_nominal.dat", "1\n" * 99)
    message = refusal(
        here, "name: x\nportfolio:\n  companies: 100\n  recovery: 0.4\n  nominal: cdo_nominal.dat\n"
    )
    assert (
        message == "error: deal.yaml:5: portfolio.nominal: "
        "cdo_nominal.dat has 99 values, but companies is 100\n"
    )


def test_dat_with_a_column_a_tenor(here):
    write(here / "h.dat", "5Y 1Y\n0.02 0.01\n0.04 0.03\n")
    near(
        deal(intensity="h.dat", tenors=["5Y", "1Y"]).portfolio.intensity,
        [[0.01, 0.02], [0.03, 0.04]],
    )
    for tenors in (["1Y", "5Y"], None):
        with pytest.raises(DealError, match="tenors"):
            deal(intensity="h.dat", tenors=tenors)


def test_yaml_is_read_as_meant(here):
    read = from_text(
        here,
        "Portfolio:\n  Names: [NO, 007, 1e3]\n  INTENSITY: 1e-2\n  nominal: 1,000,000\n"
        "  recovery: 37.5 %\n"
        "copula: {Type: Double T, loading: .5, factor-dof: inf, Name DOF: 4}\n"
        "rate: 0,04\nSteps per period: 2\nlegs: Period_End\nmethod: Hull White\n"
        "maturity: 18M\namortise: yes\n",
    )
    pool = read.portfolio
    assert pool.names == ("NO", "007", "1e3")
    near(
        [pool.intensity[0], pool.nominal[0], pool.recovery[0], read.rate], [0.01, 1e6, 0.375, 0.04]
    )
    assert (read.steps_per_period, read.legs, read.method, read.maturity) == (
        2,
        "period-end",
        "hull-white",
        1.5,
    )
    assert read.copula.type == "double-t" and read.amortises


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_encodings_and_tabs(here, encoding):
    read = from_text(here, "name: Crédit\r\nportfolio:\r\n\tcompanies: 7\r\n".encode(encoding))
    assert (read.name, read.portfolio.companies) == ("Crédit", 7)


POOL = "portfolio: {companies: 3}\n"


@pytest.mark.parametrize(
    "text, expected",
    [
        (
            "portfolio:\n  companies: 3\n  recovery: 40\n",
            ":3: portfolio.recovery: 40 is outside 0 to 1; for percent write 40%",
        ),
        (
            POOL + "tranches: [0, 3, 6, 10, 100]\n",
            ":2: tranches: 3 is outside 0 to 1; for percent write 3%",
        ),
        (
            POOL + "copula:\n  correlation: 30\n",
            ":3: copula.correlation: 30 is outside 0 to 1; for percent write 30%",
        ),
        (POOL + "maturty: 3\n", ":2: maturty: unknown key; did you mean maturity?"),
        (POOL + "rate: 1%\nRate: 2%\n", ":3: Rate: repeated key; it is also at deal.yaml:2"),
        (POOL + "method: stien\n", ":2: method: 'stien' is not known; did you mean stein?"),
        (POOL + "copula: {correlation: 0.3, loading: 0.5}\n", ":2: copula: give exactly one of"),
        (
            POOL + "copula: {type: student, correlation: 0.3}\n",
            ":2: copula: the student copula needs dof",
        ),
        (
            POOL + "copula: {type: nig, correlation: 0.3, alpha: 1, beta: 2}\n",
            ":2: copula.beta: 2 must be smaller",
        ),
        (POOL + "copula: {correlation: [0.1, 0.2]}\n", "has 2 values, but the pool has 3 names"),
        (POOL + "copula: {correlation: 0,3}\n", ":2: inside [ ] or { } a comma separates values"),
        (
            "portfolio: {intensity: [0,01, 0,02]}\n",
            ":1: inside [ ] or { } a comma separates values",
        ),
        (
            "portfolio:\n  companies: 3\n  nominal: 1,000\n",
            ":3: portfolio.nominal: the comma in '1,000' has two readings",
        ),
        (POOL + "tranches: [0, 6%, 3%]\n", ":2: tranches: points must ascend"),
        (
            POOL + "tranches: [{attach: 0, detach: 3%, upfront: 30%}]\n",
            "an upfront needs running_bp",
        ),
        (POOL + "valuation_date: 03/04/2026\n", "could be 2026-03-04 or 2026-04-03"),
        (POOL + "maturity: 2031-12-20\n", ":2: maturity: a maturity date needs a valuation_date"),
        (POOL + "rate:\n", ":2: rate: has no value"),
        (
            "portfolio:\n  companies: 3\n\trecovery: 0.3\n",
            ":3: not valid YAML: this line has a tab",
        ),
        (POOL + "rate: [1\n", "not valid YAML"),
        (POOL + "name: !!python/object/apply:os.getcwd []\n", "is not supported"),
        (POOL + "---\n" + POOL, "a second YAML document"),
        (
            "portfolio: {intensity: none.dat}\n",
            ":1: portfolio.intensity: there is no file none.dat",
        ),
        ("portfolio: {companies: 3, defaulted: {ACME: 0.2}}\n", "the pool has no company 'ACME'"),
        (
            "portfolio: {companies: 2, recovery: {beta: {mean: 0.5, sd: 0.6}}}\n",
            "needs sd below 0.5",
        ),
        (
            "portfolio: {groups: [{companies: 2, nominal: 5}, {companies: 2}]}\n",
            "other groups give a nominal",
        ),
        ("portfolio: {recovery: 0.4}\n", "give companies"),
        ("", "the file is empty"),
        ("\x00\x01\x02 binary", "not a text file"),
    ],
)
def test_bad_deals(here, text, expected):
    assert expected in refusal(here, text)


@pytest.mark.parametrize("text", [POOL + "rate: 4", "portfolio: {companies: 3, intensity: 100}"])
def test_doubtful_units_price_with_a_warning(text):
    warnings = cli_json("price", "-", stdin=text)["warnings"]
    assert any(
        "<stdin>:" in note and "percent" in note and "basis points" in note for note in warnings
    )


def test_groups_are_the_same_as_lists():
    grouped = deal(
        recovery=0.3,
        groups=[
            {"companies": 2, "intensity": 0.02, "nominal": 2, "loading": -0.5},
            {"intensity": [0.01, 0.03], "nominal": 1, "recovery": 0.5},
        ],
        copula={"correlation": 0.36},
    )
    pool = {
        "intensity": [0.02, 0.02, 0.01, 0.03],
        "nominal": [2, 2, 1, 1],
        "recovery": [0.3, 0.3, 0.5, 0.5],
    }
    near(spreads(grouped), spreads(deal(**pool, copula={"loading": [-0.5, -0.5, 0.6, 0.6]})), 1e-9)


@pytest.mark.parametrize(
    "lines, keys",
    [
        ("", {"copula": {"loading": 0.03}}),
        (
            "Copula = 2\nType of recovery = Constant 0.3",
            {"copula": {"type": "clayton", "theta": 0.2}, "recovery": 0.3},
        ),
        (
            "Copula: Normal Inverse Gaussian",
            {"copula": {"type": "nig", "loading": 0.06, "alpha": 1.2, "beta": -0.2}},
        ),
        (
            "COPULA: Double t\nCopula parameters: 0.5 4 6",
            {"copula": {"type": "double-t", "loading": 0.5, "factor_dof": 4, "name_dof": 6}},
        ),
        (
            "Copula: 4\nCopula parameters: [0.6, 8]\nMaturity: 1",
            {"copula": {"type": "student", "loading": 0.6, "dof": 8}, "maturity": 1},
        ),
        (
            "Type of recovery: Beta 0.5 0.26",
            {"copula": {"loading": 0.03}, "recovery": {"beta": {"mean": 0.5, "sd": 0.26}}},
        ),
        (
            "Nominals: 2\nTranches = 0 1,5 4\nInterest rate: 0,02 // flat\n"
            "Number of coupon payments per year: 2",
            {
                "copula": {"loading": 0.03},
                "nominal": 2,
                "tranches": [0, 1.5, 4],
                "rate": 0.02,
                "frequency": 2,
            },
        ),
    ],
)
def test_nsp_files_have_premias_meanings(here, lines, keys):
    meanings = {
        "tranche_units": "amount",
        "steps_per_period": 4,
        "method": "stein",
        "stein_threshold": 10,
    }
    near(
        spreads(from_text(here, f"Number of companies = 20\n{lines}\n")),
        spreads(deal(companies=20, **meanings, **keys)),
        1e-6,
    )


NIG = {"type": "nig", "loading": 0.5, "alpha": 1.1, "beta": -0.3}
DOUBLE_T = {"type": "double-t", "loading": 0.5, "factor_dof": 4, "name_dof": 8}


@pytest.mark.parametrize(
    "lines, copula",
    [
        ("Copula : Clayton \u03b8 (0.4)", {"type": "clayton", "theta": 0.4}),
        ("Copula : Double t Correlation \u03c1 (0.5), t1 (4), Degree of freedom t2 (8)", DOUBLE_T),
        ("Correlation : 0.5", {"type": "gaussian", "loading": 0.5}),
        ("Type : Gaussian\nCorrelation \u03c1 : 0.5", {"type": "gaussian", "loading": 0.5}),
        ("Type : Clayton\n\u03b8 : 0.4", {"type": "clayton", "theta": 0.4}),
        ("Copula : NIG\nrho = 0.5\n\u03b1 : 1.1\nbeta : \u22120.3", NIG),
        (
            "Type : NIG\nParameters : Correlation \u03c1 (0.5), \u03b1 (1.1), \u03b2 (\u22120.3)",
            NIG,
        ),
        (
            "Copula : Student\nCorrelation : 0.5\nDegree of freedom t1 : 6",
            {"type": "student", "loading": 0.5, "dof": 6},
        ),
        ("Copula : Double t\nCorrelation : 50%\nt1 : 4\nDegree of freedom t2 : 8", DOUBLE_T),
    ],
)
def test_the_copulas_of_labarts_note(here, lines, copula):
    read = from_text(here, f"Number of companies : 100\n{lines}\n")
    assert {"type": read.copula.type, **read.copula.parameters} == copula
    assert len(read.warnings) == ("loading" in copula)
    for warning in read.warnings:
        assert "between two names is 0.25" in warning and "'Loading: 0.707107'" in warning


@pytest.mark.parametrize("nominals", ["1/N", "Nj = 1/N", "1 / 50", "homogeneous"])
def test_the_pool_of_labarts_note(here, nominals):
    lines = [
        "Number of companies : N = 50",
        "Intensity : hi(v) = 0.02",
        f"Nominals : {nominals}",
        "Type of recovery : Rj = R = 0.3",
        "Loading : 0.5",
    ]
    read = from_text(here, "".join(f"\u2022 {line}\n" for line in lines))
    twin = "Number of companies: 50\nIntensity: 0.02\nNominals: 0.02\nType of recovery: 0.3\n"
    near(spreads(read), spreads(from_text(here, twin + "Copula parameters: 0.5")), 1e-6)
    assert not read.warnings


@pytest.mark.parametrize(
    "lines, cause",
    [
        ("Correlation: 0.3\nCopula parameters: 0.5", "gives the loading, and so does"),
        ("Correlation: 0.3\nLoading: 0.5", "gives the loading, and so does"),
        ("Copula: Clayton\nCorrelation: 0.3", ":3: Correlation: the clayton copula has no"),
        ("Copula: Double t\nDegree of freedom: 5", "it takes loading, t1, t2"),
        ("Copula: NIG\nType: Clayton", "gives the copula, and so does"),
        ("Type of recovery: random", "name the recovery's law"),
    ],
)
def test_nsp_labels_that_disagree_are_refused(here, lines, cause):
    assert cause in refusal(here, f"Number of companies: 20\n{lines}\n")


def test_set_replaces_an_nsp_files_loading_under_any_label(here):
    (here / "note.nsp").write_text("Number of companies: 20\nCopula parameters: 0.2\n")
    changed = load_deal("note.nsp", ["Correlation=0.5"])
    assert changed.copula.parameters == {"loading": 0.5} and "as the loading" in changed.warnings[0]
    changed = load_deal("note.nsp", ["copula.correlation=0.5"])
    assert changed.copula.parameters == {"correlation": 0.5} and not changed.warnings


def test_premias_default_points_on_a_larger_pool_get_a_warning(here):
    lines = "Number of companies: 20\nNominals: 5\n"
    (warning,) = from_text(here, lines).warnings
    assert "read as amounts, but the nominals add up to 100" in warning
    assert not from_text(here, lines + "Tranche units: fraction\n").warnings


def test_nsp_errors_use_its_labels(here):
    message = refusal(here, "Number of companies: 20\nCopula: Student\nCopula parameters: 0.3\n")
    assert ":3: Copula parameters: has 1 value, but the student copula takes 2" in message


def check_pool(path, **keys):
    pool = deal(file=path, **keys).portfolio
    assert pool.names == ("Société", "NO")
    near(pool.tenors, [3, 5])
    near(
        np.c_[pool.nominal, pool.recovery, pool.spread_bp],
        [[1e6, 0.4, 50.5, 80], [2.5e6, 0.25, 100, 120.25]],
    )


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN_CSV.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        CLEAN_CSV.replace(",", "\t"),
        CLEAN_CSV.replace(",", " | "),
        "sep=;\n" + CLEAN_CSV.replace(",", ";").replace(".", ",").replace("1000000", "1.000.000"),
        "Pool as of today,,\n\n"
        + CLEAN_CSV.replace("\n", ",,\r\n,,,,\r\n")
        + "Total,3500000,,,\nSource: the desk\n",
        "Spread_5Y,TICKER,Sector,recovery rate (%),Notional (GBP),3y spread (bp)\n"
        '80,Société,a,40,"1,000,000",50.5\n1.2025%,NO,b,25%,2.5e6,100 \n',
    ],
)
def test_csv_spellings(here, content):
    check_pool(write(here / "pool.csv", content))


@pytest.mark.parametrize("header", ["Spread (%) 5Y", "5Y (% p.a.)", "spread_5y_pct"])
def test_a_headers_unit_counts_wherever_it_stands(here, header):
    near(deal(file=write(here / "pool.csv", f"Name,{header}\nA,1.2\n")).portfolio.spread_bp, 120)


def test_points_between_thousands(here):
    write(here / "pool.csv", "Name;Spread;Notional\nA;50;1.000.000\nB;500;500.000\n")
    near(deal(file="pool.csv").portfolio.nominal, [1e6, 5e5])
    near(deal(nominal=write(here / "n.dat", "1.000.000\n500.000\n")).portfolio.nominal, [1e6, 5e5])
    assert "without points" in refusal(here, "portfolio: {nominal: [1.000.000, 500.000]}")


def test_a_key_that_every_group_overrides_is_reported():
    grouped = deal(intensity=0.5, recovery=0.3, groups=[{"companies": 2, "intensity": 0.01}])
    assert grouped.notes == ("portfolio.intensity: is not used, because every group gives its own",)


def workbook_of(here, rows, formats=(), hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for line, number_format in enumerate(formats, start=2):
        book.active.cell(line, 2).number_format = number_format
    for line in hidden:
        book.active.row_dimensions[line].hidden = True
    book.save(here / "pool.xlsx")
    return "pool.xlsx"


def test_workbook_cells_read_as_they_show(here):
    rows = [["Name", "5Y"], ["A", 0.012], ["B", 1.2], ["C", 1.2], ["D", 1.2]]
    read = deal(
        file=workbook_of(here, rows, ["0.00%", "0.00\\%", '0.00" %"', '0.00"%"'], hidden=[3])
    )
    near(read.portfolio.spread_bp, 120)
    assert "hidden" in read.warnings[0]
    with pytest.raises(DealError, match="no saved value"):
        deal(file=workbook_of(here, [*rows, ['="E"', "=B2"]]))


@pytest.mark.parametrize("label", ["Total", "Portfolio total", ""])
def test_titles_totals_and_footnotes_are_no_names(here, label):
    text = (
        f"CDS spreads\n,Name,Nominal,5Y\n,A,10,100\n,B,20,200\n,{label},30,150\n,Source: the desk\n"
    )
    assert deal(file=write(here / "pool.csv", text)).portfolio.names == ("A", "B")


def test_a_tenor_column(here):
    near(
        deal(file=write(here / "p.csv", "Name,Tenor,Spread\nA,3Y,80\nB,36M,90\n")).portfolio.tenors,
        [3],
    )
    with pytest.raises(DealError, match=r"p.csv:3: .* a 1Y quote at .*p.csv:2 too"):
        deal(file=write(here / "p.csv", "Name,Tenor,Spread\nA,1Y,80\nA,1Y,90\nA,5Y,99\n"))


def test_workbook(here):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Pool")
    day, other = dt.datetime(2026, 11, 17), dt.datetime(2026, 11, 18)
    for row in (["The pool"], [], ["Date", "Name", "Nominal", "Recovery", "3Y", "5Y"]):
        sheet.append([None, *row])
    for row in (
        [day, "Société", 1e6, 0.4, 50.5, 80],
        [day, "NO", 2.5e6, 0.25, "100", 120.25],
        [other, "X", 1, 0, 1, 1],
    ):
        sheet.append([None, *row])
    sheet["E4"].number_format = "0%"
    book.save(here / "pool.xlsx")
    check_pool("pool.xlsx", valuation_date="17 Nov 2026")


@pytest.mark.parametrize(
    "days",
    [
        ("2026-11-05", "2026-11-18"),
        ("05/11/2026", "18/11/2026"),
        ("11/5/26", "11/18/26"),
        ("5-Nov-2026", "18.11.2026"),
        ("46331", "20261118"),
    ],
)
def test_stacked_dates(here, days):
    write(here / "pool.csv", f"Date,Name,5Y\n{days[0]},A,50\n{days[1]},B,60\n")
    assert deal(file="pool.csv", valuation_date="2026-11-05").portfolio.names == ("A",)
    with pytest.raises(DealError, match="set valuation_date"):
        deal(file="pool.csv")


@pytest.mark.parametrize(
    "content, expected",
    [
        ("Name,5Y\nA,50\nB,fifty\n", "pool.csv:3: column 5Y: 'fifty' is not a number"),
        ("Name,5Y\nA,50,5\n", "pool.csv:2: the row has more cells"),
        ("Name;5Y\nA;1,250\n", "two readings"),
        ("Name;5Y\nA;1.250\n", "two readings"),
        ("Name,Recovery,5Y\nA,,50\n", "pool.csv:2: column Recovery: the cell is empty"),
        ("Name,3Y,5Y\nA,,\nB,1,2\n", "pool.csv:2: A has no quote"),
        ("Name,5Y,60M\nA,50,50\n", "both give spread_bp"),
        ("Name,Nominal\nA,5\n", "no column of intensities or spreads"),
        ("Date,Name,5Y\n03/04/2026,A,50\n", "could be 2026-03-04 or 2026-04-03"),
        ("A,50\nB,60\n", "no header row"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
    ],
)
def test_bad_tables(here, content, expected):
    write(here / "pool.csv", content)
    assert expected in refusal(here, "valuation_date: 2026-03-04\nportfolio: {file: pool.csv}\n")


def test_a_deal_key_overrides_its_column_and_a_misspelt_column_is_reported(here):
    write(
        here / "pool.csv", "Name,Recovery,Nominl,Correlation,5Y\nA,500,2,0.1,50\nB,100,3,0.2,60\n"
    )
    read = load_deal({"portfolio": {"file": "pool.csv", "recovery": 0.3}, "copula": "gaussian"})
    near([read.portfolio.recovery, read.copula.parameters["correlation"]], [[0.3, 0.3], [0.1, 0.2]])
    assert any("'Nominl' is not used; did you mean nominal?" in note for note in read.notes)
    assert deal(0.5, file="pool.csv", recovery=0.3).copula.parameters["correlation"] == 0.5


def test_a_curve_that_could_be_either_kind_is_refused(here):
    write(here / "curve.txt", "1 1.1\n2 1.4\n")
    assert "discount factors or rates" in refusal(here, POOL + "rate: curve.txt\n")
    assert "were read as percent" in deal(rate={"zero_rates": "curve.txt"}).notes[0]


def test_names_stay_text(here):
    write(here / "deal.yaml", 'name: "@x"\nportfolio: {names: ["=1+1", "[bold]x", "a\\e[2Jb"]}\n')
    shown, rows = cli("risk").stdout, cli("risk", "--format", "csv").stdout
    assert "=1+1" in shown and "[bold]x" in shown and "\x1b" not in shown
    assert ",'=1+1," in rows and "\n'@x," in rows
    assert cli_json("risk")["names"][0] == "=1+1"


SAMPLES = {
    "deal.yaml": "portfolio:\n  groups:\n    - {file: pool.csv}\n"
    "    - {spread_bp: {3Y: h.dat, 5Y: 90}, nominal: 1e6}\n"
    "copula: {type: gaussian, correlation: 30%}\nrate: curve.csv\n"
    "valuation_date: 2026-11-17\nmaturity: 1Y\n"
    "tranches: [{attach: 0, detach: 3%, running_bp: 5}]\nbaskets: [1]\n",
    "nsp.yaml": "Number of companies = 3\nIntensity: h.dat\nType of recovery: Uniform 0.2 0.6\n"
    "Copula: 5\nCopula parameters: 0.3 4 5\nTranches: 0 0.1 1\nMaturity: 1\n",
    "pool.csv": CLEAN_CSV,
    "h.dat": "title\n1.1\n2\n0.5\n",
    "curve.csv": "Date,Tenor,Rate\n2026-11-17,1Y,3%\n2026-11-17,2Y,3.5%\n",
}
JUNK = st.one_of(
    st.sampled_from(
        [
            *"\n\t ,;:\"'[]{}#%&*!-.0?|>~\x00",
            "nan",
            "1e999",
            "1e-999",
            "&a ",
            "*a",
            ": ",
            "\n- ",
            "9" * 30,
            "²",
            "[]",
            "{}",
        ]
    ),
    st.text(max_size=3),
)


@pytest.mark.slow
@pytest.mark.once
@settings(max_examples=1200)
@given(
    st.sampled_from(list(SAMPLES)),
    st.lists(st.tuples(st.integers(0, 300), st.integers(0, 9), JUNK), min_size=1, max_size=3),
)
def test_any_damage_gives_a_finite_price_or_a_clear_error(tmp_path_factory, name, edits):
    folder, text = tmp_path_factory.getbasetemp(), SAMPLES[name]
    for start, length, junk in edits:
        start %= len(text) + 1
        text = text[:start] + junk + text[start + length :]
    for file, content in (SAMPLES | {name: text}).items():
        write(folder / file, content)
    try:
        read = load_deal(folder / ("nsp.yaml" if name == "nsp.yaml" else "deal.yaml"))
        small = read.portfolio.companies < 50 and (read.valuation_date or read.maturity < 20)
        assert not small or np.isfinite(spreads(read, "gauss")).all()
    except cdoprice.CdoPriceError as error:
        assert not isinstance(error, DealError) or folder.name in str(error)
