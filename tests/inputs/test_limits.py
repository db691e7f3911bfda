"""Each stated limit is refused by name, under a cap on memory and on processor time."""

import resource
import zipfile
from pathlib import Path

import pytest
from helpers import ods, shell

pytestmark = [pytest.mark.once, pytest.mark.slow, pytest.mark.usefixtures("here")]
POOL = "portfolio: {companies: 10}\n"
BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30)
)


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def refused(text, *arguments, command="price", status=2):
    Path("deal.yaml").write_text(text)
    result = shell(command, "deal.yaml", *arguments, preexec_fn=capped)
    assert result.returncode == status and result.stderr.count("\n") == 1, result.stderr
    return result.stderr


CASES = {
    "names": ("portfolio: {companies: 100001}", "100,000"),
    "listed names": (f"portfolio: {{intensity: {[0.01] * 100_001}}}", "100,000"),
    "grouped names": ("portfolio: {groups: [&g {companies: 60000}, *g]}", "100,000"),
    "tranches": (POOL + f"tranches: {[n / 2000 for n in range(1002)]}", "1,000"),
    "baskets": (POOL + f"baskets: {[1] * 1001}", "1,000"),
    "coupon dates": (POOL + "maturity: 900\nfrequency: 365", "10,000"),
    "loss dates": (POOL + "steps_per_period: 501", "10,000"),
    "continuous dates": (POOL + "maturity: 900\nlegs: continuous", "10,000"),
    "names by dates": (
        "portfolio: {companies: 100000}\nsteps_per_period: 400\nmethod: stein",
        "50,000,000",
    ),
    "tenors": (
        f"portfolio: {{companies: 1, intensity: {dict.fromkeys(range(1, 202), 0.01)}}}",
        "200",
    ),
    "paths": (POOL + "paths: 1e12", "100,000,000"),
    "nesting": ("name: " + "[" * 100_000, "limit of 20"),
    "aliases": (BOMB, "2,000,000"),
}


@pytest.mark.parametrize("case", CASES)
def test_deal_limits(case):
    text, limit = CASES[case]
    message = refused(text)
    assert "limit" in message and limit in message and "deal.yaml" in message


def test_a_large_file():
    with Path("big.dat").open("wb") as file:
        file.truncate(2**32)
    assert "limit is 64 MB" in refused("portfolio: {intensity: big.dat}")


def test_a_long_dat_file():
    Path("long.dat").write_text("1 " * 20_000_000)
    assert "limit of 2,000,000" in refused("portfolio: {nominal: long.dat}")


def test_a_long_table():
    Path("long.csv").write_text("Name,5Y\n" + "a,1\n" * 5_000_000)
    assert "limit of 100,000" in refused("portfolio: {file: long.csv}")
    Path("long.csv").write_text("Date,Name,5Y\n" + "1,a,1\n" * 5_000_000)
    assert "limit of 1,000,000" in refused("portfolio: {file: long.csv}")
    Path("long.csv").write_text("Name,5Y" + ",x" * 3000 + "\n" + "a,1\n" * 90_000)
    assert "limit of 5,000,000" in refused("portfolio: {file: long.csv}")


def test_a_workbook_that_unpacks_too_large():
    with zipfile.ZipFile("pool.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings.xml", bytes(70 * 2**20))
    assert "limit of 67,108,864" in refused("portfolio: {file: pool.xlsx}")


@pytest.mark.parametrize("rows, columns", [(10**9, 1), (1, 10**9), (90_000, 1000)])
def test_an_open_document_that_repeats_too_much(rows, columns):
    cell = f'<t:table-cell t:number-columns-repeated="{columns}" o:value-type="float" o:value="1"/>'
    ods(f'<t:table-row t:number-rows-repeated="{rows}">{cell}</t:table-row>')
    assert "limit of 5,000,000" in refused("portfolio: {file: pool.ods}")


def test_a_large_old_workbook():
    Path("pool.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(17 * 2**20))
    assert "limit of 16,777,216" in refused("portfolio: {file: pool.xls}")


def test_too_many_trades():
    Path("trades.csv").write_text("maturity,notional,side,coupon\n" + "5Y,1m,B,100\n" * 200_001)
    Path("deal.yaml").write_text(POOL)
    result = shell("book", "trades.csv", "--market", "deal.yaml", preexec_fn=capped)
    assert result.returncode == 2 and "limit of 200,000" in result.stderr


def test_contributions_of_too_many_names():
    Path("deal.yaml").write_text("portfolio: {companies: 20000}")
    result = shell("loss", "deal.yaml", preexec_fn=capped)
    assert "shortfall" in result.stdout and "limit is 15,000 names" in result.stderr


def test_a_long_sweep():
    assert "limit of 10,000" in refused(POOL, "--sweep", "rate=0:1:1e-9")


def test_risk_by_name_date_and_tranche():
    text = (
        f"portfolio: {{companies: 2000}}\nsteps_per_period: 10\nmethod: stein\n"
        f"tranches: {[0.7 + n / 1000 for n in range(200)]}"
    )
    assert "limit of 50,000,000" in refused(text, command="risk")


@pytest.mark.parametrize("command, method", [("risk", "exact"), ("price", "fft"), ("price", "mc")])
def test_too_much_work(command, method):
    Path("many.dat").write_text("\n".join(str(0.01 + n * 1e-7) for n in range(100_000)))
    text = (
        "portfolio: {intensity: many.dat}\ncopula: {type: student, correlation: 0.3, dof: 5}\n"
        "steps_per_period: 5\n"
        "paths: 1e8"
    )
    assert "over the limit of 5e+12" in refused(text, "-m", method, command=command, status=1)
