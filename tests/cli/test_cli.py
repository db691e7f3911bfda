"""The commands: their output, options and exit statuses."""

import csv
import io
import os
import shlex
import signal
import subprocess
import sys
import time

import pytest
from helpers import COMMAND, CONFIGS, REFERENCE, cli, cli_json, near, shell, spreads

import cdoprice
from cdoprice import kernels
from cdoprice.cli.main import COMMANDS, main

pytestmark = [pytest.mark.once, pytest.mark.usefixtures("here")]
DEAL, QUOTES = CONFIGS / "deal.yaml", CONFIGS / "itraxx-2007.yaml"


def test_init_then_price_and_compare(here):
    cli("init")
    assert {p.name for p in here.iterdir()} == {"deal.yaml", "cdo_intensity.dat", "cdo_nominal.dat"}
    uneven = cli("price", "deal.yaml", "--set", "portfolio.nominal=cdo_nominal.dat").stdout
    assert f"{spreads(cdoprice.load_deal(DEAL))[0]:,.3f}" in uneven
    shown = cli("compare", "--methods", "stein,hipp3,exact").stdout
    assert "./deal.yaml" in shown and "Errors against exact" in shown and "Timings" in shown


def test_stein_switches_between_its_laws_on_the_starter_deal():
    cli("init")
    starter = cdoprice.load_deal("deal.yaml")
    for one_law in ("poisson", "gauss"):
        assert abs(spreads(starter, "stein") - spreads(starter, one_law)).max() > 0.05
    assert not cli("compare").stderr


def test_init_overwrites_nothing(here):
    (here / "cdo_nominal.dat").write_text("mine")
    assert "already exists" in cli("init", status=2).stderr
    assert [p.read_text() for p in here.iterdir()] == ["mine"]


def test_with_no_deal_the_nsp_default_is_priced_and_named():
    shown = cli("price").stdout
    assert "Built-in Nsp default deal" in shown and "2,978.77" in shown
    assert "built-in" in cli("price", "--format", "csv").stderr


def test_json_fields():
    result = cli_json("price", REFERENCE / "index.yaml")
    assert list(result) == ["deal", "method", "backend", "seconds", "warnings", "tranches"]
    assert list(result["tranches"][0]) == [
        *("attach", "detach", "default_leg", "premium_leg", "default_leg_amount"),
        *("premium_leg_amount", "break_even_bp", "expected_loss", "maturity", "average_life"),
    ]
    near(result["tranches"][0]["default_leg_amount"], 0.03 * 0.623349434, 1e-8)
    assert cli_json("price", CONFIGS / "baskets.yaml")["baskets"][1]["rank"] == 2
    first = cli_json("compare", DEAL, "--methods", "gauss,recursive")["results"]
    near(
        first[0]["tranches"][0]["error_bp"],
        first[0]["tranches"][0]["break_even_bp"] - first[1]["tranches"][0]["break_even_bp"],
    )
    law = cli_json("loss", DEAL, "--horizon", "6M")
    assert law["horizon"] == 0.5 and law["es"]["0.99"] > law["var"]["0.99"] > law["expected_loss"]
    assert len(cli_json("risk", DEAL)["tranches"][0]["intensity_delta"]) == 100


RUNS = [
    ("price", DEAL, "--check", "-m", "hipp3"),
    ("price", CONFIGS / "quotes.yaml", "--cashflows"),
    ("price", CONFIGS / "groups.yaml", "--cashflows", "-m", "mc", "--set", "paths=2000"),
    ("price", DEAL, "--sweep", "rate=0:4%:2%"),
    ("compare", REFERENCE / "index.yaml", "--set", "tranches=[0,1%,2%,3%,4%,5%,6%,7%,8%,9%,1]"),
    ("risk", CONFIGS / "quotes.yaml", "--top", "3"),
    ("risk", CONFIGS / "baskets.yaml"),
    ("loss", DEAL, "--level", "97.5%"),
    ("loss", DEAL, "--set", "portfolio.intensity=0"),
    ("calibrate", QUOTES, "--model", "compound"),
]


@pytest.mark.slow
@pytest.mark.parametrize("arguments", RUNS, ids=lambda a: a[0])
def test_every_format(arguments):
    shown = cli(*arguments).stdout
    assert max(map(len, shown.splitlines())) <= 80 and "\u2026" not in shown
    assert cli_json(*arguments)
    rows = list(csv.reader(io.StringIO(cli(*arguments, "--format", "csv").stdout)))
    assert len(rows) > 1 and len({len(row) for row in rows}) == 1


def test_set():
    def first(*changes, deal=DEAL):
        return cli_json("price", deal, *(f"--set={change}" for change in changes))["tranches"][0]

    assert first("copula.loading=0.5") == first("Copula.Correlation=25%")
    assert first("copula.theta=0.2", "copula.type=clayton") == first(
        "copula={type: clayton, theta: 0.2}"
    )
    assert first("tranches.0.running_bp=100", deal=QUOTES)["running_bp"] == 100
    assert (
        first("tranches=0,3%,6%") == first("tranches=[0, 3%, 6%]") == first("tranches=0 0,03 0,06")
    )
    curve = CONFIGS / "index-curve.yaml"
    assert first("copula.correlations.0.03=0.3", deal=curve) == first(
        "copula.correlations.3%=30%", deal=curve
    )
    nsp = CONFIGS / "nsp.yaml"
    assert first("Copula parameters=0.5", deal=nsp) == first("copula.correlation=0.25", deal=nsp)
    assert (
        "--set: rte: unknown key; did you mean rate?"
        in cli("price", "--set", "rte=1", status=2).stderr
    )


def test_hipp_without_an_order_is_the_third():
    assert cli_json("price", DEAL, "--method", "hipp")["method"] == "hipp3"


def test_a_bad_option_is_not_blamed_on_the_deal():
    assert cli("price", DEAL, "-m", "steen", status=2).stderr.startswith("error: --method: 'steen'")


def test_sweep_includes_its_stop_and_matches_price():
    swept = cli_json("price", DEAL, "--sweep", "copula.correlation=0:0.9:0.1")
    assert swept["values"] == [n / 10 for n in range(10)]
    assert swept["results"][3]["tranches"] == cli_json("price", DEAL)["tranches"]
    assert cli_json("price", DEAL, "--sweep", "maturity=6M,1Y")["values"] == [0.5, 1]
    for bad in ("rate", "rate=1:0:1", "rate=0:1:0", "nonsense=1,2"):
        cli("price", DEAL, "--sweep", bad, status=2)


@pytest.mark.slow
def test_all_methods_skip_with_a_reason():
    changes = ("--set=maturity=0.5", "--set=paths=1000")
    assert (
        "the same, fixed amount"
        in cli_json("compare", DEAL, "--methods", "all", *changes)["skipped"]["poisson"]
    )
    assert "use gauss or exact" in cli("price", DEAL, "-m", "poisson", status=1).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ("compare", DEAL),
        ("loss", DEAL, "--set", "name=$x^$"),
        ("price", DEAL, "--sweep", "rate=0,0.1"),
        ("calibrate", QUOTES),
        ("calibrate", QUOTES, "--model", "clayton"),
    ],
)
def test_plots(here, arguments):
    cli(*arguments, "--plot", "out.png")
    assert (here / "out.png").read_bytes().startswith(b"\x89PNG")
    assert "--force" in cli(*arguments, "--plot", "out.png", status=2).stderr


def test_version_names_the_back_end():
    assert f"{kernels.BACKEND} back end" in cli("--version").stdout
    assert (
        "numpy back end"
        in shell("--version", env={**os.environ, "CDOPRICE_BACKEND": "numpy"}).stdout
    )


def modules_after(code):
    listing = subprocess.check_output(
        [sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)"], text=True
    )
    return set(listing.splitlines()[-1].split())


@pytest.mark.skipif(kernels.BACKEND != "native", reason="the NumPy back end needs SciPy")
def test_a_plain_price_loads_no_heavy_library():
    code = (
        f"from cdoprice.cli.main import main\nmain(['price', {str(DEAL)!r}], standalone_mode=False)"
    )
    assert not modules_after(code) & {"scipy", "QuantLib", "matplotlib", "openpyxl", "distributed"}


@pytest.mark.slow
def test_nothing_imports_scipy_stats():
    code = (
        "import cdoprice, pkgutil\n"
        "for m in pkgutil.walk_packages(cdoprice.__path__, 'cdoprice.'):\n"
        "  if kernels or 'native' not in m.name: __import__(m.name)"
    )
    assert "scipy.stats" not in modules_after(f"kernels = {kernels.BUILT}\n{code}")


def test_shell_completion():
    words = {
        "_CDOPRICE_COMPLETE": "bash_complete",
        "COMP_WORDS": "cdoprice price -m ste",
        "COMP_CWORD": "3",
    }
    assert shell(env={**os.environ, **words}).stdout == "plain,stein\n"


@pytest.mark.slow
def test_ctrl_c_stops_quietly_and_writes_nothing(here):
    slow = [
        *COMMAND,
        "compare",
        DEAL,
        "--methods",
        "mc",
        "--set",
        "paths=5e7",
        "--plot",
        "out.png",
        "--threads",
        "2",
    ]
    with subprocess.Popen(
        slow, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)
    ) as child:
        time.sleep(2)
        child.send_signal(signal.SIGINT)
        assert child.wait(10) == 130
        assert "Traceback" not in child.stderr.read()
    assert not list(here.iterdir())


@pytest.mark.parametrize("arguments", [("risk", DEAL), ("batch", CONFIGS)])
def test_a_closed_pipe_ends_quietly(arguments):
    with subprocess.Popen(
        [*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert (child.wait(60), child.stderr.read()) == (0, b"")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_fits_80_columns_and_its_examples_parse(command):
    lines = cli(command, "--help").stdout.splitlines()
    assert max(map(len, lines)) <= 80
    examples = [shlex.split(line) for line in lines[lines.index("  Examples:") + 1 :]]
    assert examples
    for program, name, *arguments in examples:
        assert (program, name) == ("cdoprice", command)
        main.get_command(None, command).make_context(command, arguments)
