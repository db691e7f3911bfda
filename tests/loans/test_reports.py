"""What the tables say about a tape."""

import pytest
from helpers import REFERENCE, cli, cli_json, near

pytestmark = pytest.mark.once

LOANS = REFERENCE / "loans"
QUICK = ("--set", "paths=2000", "--method", "monte-carlo")


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def words(*arguments):
    return " ".join(cli(*arguments).stdout.split())


@pytest.mark.parametrize(
    "name, phrase",
    [
        ("one-factor", "2,027 loans to 1,500 borrowers, 5 years"),
        ("replenished", "sector correlation 0.5) Sequential paydown, replenished for 2 years"),
        ("pro-rata", "Pro-rata paydown until losses pass 1.5%, clean-up call below 25%"),
        ("sector-matrix", "(correlation 0.2, 10 sectors correlated 0."),
    ],
)
def test_the_heading_describes_the_tape(name, phrase):
    assert phrase in words("price", LOANS / f"{name}.yaml", *QUICK)


def test_only_a_tapes_table_has_the_average_life_and_it_fits_beside_the_rest():
    lines = cli("price", LOANS / "concentrated.yaml", *QUICK).stdout.splitlines()
    assert any(line.split()[-2:] == ["Standard", "Average"] for line in lines)
    assert max(map(len, lines)) <= 80
    assert "Average" not in words("price", LOANS / "sectors-index.yaml", *QUICK)


def test_a_sweep_and_a_batch_show_each_standard_error():
    path = LOANS / "concentrated.yaml"
    errors = [f"{t['standard_error_bp']:.3f}" for t in cli_json("price", path, *QUICK)["tranches"]]
    swept = words("price", path, *QUICK, "--sweep", "rate=0.03:0.04:0.01")
    assert f"0.03 {' '.join(errors)}" in swept.partition("Standard errors in bp")[2]
    batch = words("batch", path, *QUICK, "-j", 1, "--format", "table")
    assert all(f"standard error {error}" in batch for error in errors)


def test_compare_tells_noise_from_a_methods_error():
    """Simulation has no bias, and the large pool's limit is far from a concentrated tape."""
    arguments = ("compare", LOANS / "concentrated.yaml", "--methods", "exact,monte-carlo,lhp")
    arguments += ("--set", "maturity=2", "--set", "paths=20000")
    exact, simulated, _ = (result["tranches"][0] for result in cli_json(*arguments)["results"])
    variance = exact["standard_error_bp"] ** 2 + simulated["standard_error_bp"] ** 2
    near(simulated["error_noise_bp"] ** 2, variance, 0, 1e-12)
    assert "error_noise_bp" not in exact
    prices, _, errors = words(*arguments).partition("Errors against exact")
    assert f"monte-carlo {simulated['standard_error_bp']:,.3f}" in prices
    assert "monte-carlo ~" in errors and "lhp ~" not in errors


def test_compare_claims_no_error_where_there_is_no_exact_price(here):
    arguments = ("compare", LOANS / "pro-rata.yaml", "--set", "paths=2000")
    assert "error_bp" not in cli_json(*arguments)["results"][0]["tranches"][0]
    shown = words(*arguments)
    assert "Standard errors" in shown and "Errors against exact" not in shown
    assert "Skipped: the method stein does not" in shown and "same reason: exact." in shown
    assert "leave --plot out" in cli(*arguments, "--plot", "errors.png", status=1).stderr
