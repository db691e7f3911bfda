"""The loss distribution of a loan tape, and its tail by sector and by borrower."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from helpers import MARKET, REFERENCE, cli, cli_json, deal, near, needs_market
from scipy.stats import norm

from cdoprice import load_deal, loss_distribution
from cdoprice.loans import loss_draws

pytestmark = pytest.mark.usefixtures("here")
LEVELS = (0.95, 0.999, 0.9999)


def tape(columns, portfolio=None, **keys):
    """Writes a tape with these columns, and returns its deal."""
    rows = zip(*columns.values(), strict=True)
    Path("tape.csv").write_text("\n".join(",".join(map(str, row)) for row in (columns, *rows)))
    keys.setdefault("copula", {"type": "gaussian", "correlation": 0.3})
    source = {"file": "tape.csv", "units": {"PD": "fraction"}}
    return load_deal({"portfolio": source | (portfolio or {}), **keys})


def static_pools(count=60, **keys):
    """Returns a tape of bullet loans that outlive the deal, and the same as an ordinary pool."""
    balance, pd = 1 + np.arange(count) * 7 % 23, 0.002 * (1 + np.arange(count) % 5)
    sector = ["ABC"[at % 3] for at in range(count)]
    columns = {"Loan": [f"L{at}" for at in range(count)], "Balance": balance, "PD": pd}
    keys["tranches"] = [0, 0.03, 0.1, 1]
    return (
        tape(columns | {"LGD": [0.5] * count, "Sector": sector}, **keys),
        load_deal(
            {
                "portfolio": {
                    "intensity": (-np.log1p(-pd)).tolist(),
                    "nominal": balance.tolist(),
                    "recovery": 0.5,
                    "sector": sector,
                },
                "copula": {"type": "gaussian", "correlation": 0.3},
                **keys,
            }
        ),
    )


def within_errors(actual, expected, errors):
    assert np.all(np.abs(np.subtract(actual, expected)) <= 4.5 * np.asarray(errors) + 1e-10)


@pytest.mark.parametrize("copula", [{"type": "gaussian"}, {"type": "student", "dof": 6}])
def test_a_static_tape_has_the_tail_of_the_ordinary_pool(copula):
    drawn, exact = (
        loss_distribution(pool, 3, LEVELS)
        for pool in static_pools(copula=copula | {"correlation": 0.3})
    )
    assert not drawn.warnings and drawn.sectors == exact.sectors == ("A", "B", "C")
    near(drawn.expected_loss, exact.expected_loss, 1e-14)
    near(drawn.sector_expected_losses, exact.sector_expected_losses, 1e-14)
    near(drawn.sector_shares, exact.sector_shares, 1e-14)
    for key, shortfall in exact.es.items():
        assert drawn.es_errors[key] < 0.01 * shortfall
        within_errors(drawn.var[key], exact.var[key], drawn.var_errors[key])
        within_errors(drawn.es[key], shortfall, drawn.es_errors[key])
        gaps = drawn.contributions[key] - exact.contributions[key]
        assert 0.7 < np.sqrt(np.mean((gaps / drawn.contribution_errors[key]) ** 2)) < 1.4
        errors = drawn.sector_contribution_errors[key]
        within_errors(drawn.sector_contributions[key], exact.sector_contributions[key], errors)
    for ours, theirs in zip(drawn.tranches, exact.tranches, strict=True):
        for field in ("hit_probability", "wipeout_probability", "expected_loss"):
            error = getattr(ours, f"{field}_error")
            within_errors(getattr(ours, field), getattr(theirs, field), error)


@pytest.mark.slow
@pytest.mark.once
def test_the_standard_errors_cover_the_truth():
    exact = loss_distribution(static_pools()[1], 3, LEVELS)
    scores = {"var": [], "es": [], "contributions": [], "sector_contributions": []}
    for seed in range(50):
        drawn = loss_distribution(static_pools(seed=seed, paths=32_768)[0], 3, LEVELS)
        for field, by_seed in scores.items():
            errors = getattr(drawn, field.replace("ions", "ion") + "_errors")
            gaps = {k: getattr(drawn, field)[k] - v for k, v in getattr(exact, field).items()}
            by_seed.append([np.abs(gap) / (errors[key] + 1e-12) for key, gap in gaps.items()])
    for field, by_seed in scores.items():
        by_level = np.array(by_seed).swapaxes(0, 1).reshape(len(LEVELS), -1)
        assert (by_level < 2.04).mean(axis=1).min() >= 0.86, field
        assert 0.65 < np.sqrt(np.mean(by_level**2)) < 1.3, field


@pytest.mark.parametrize("held", [0, 1.5])
def test_one_linear_loan_in_closed_form(held):
    """The worst outcomes are the earliest defaults, so a quantile of time gives one of loss."""
    columns = {"Loan": ["A"], "Balance": [7], "PD": [0.1], "LGD": [0.6], "Maturity": [4]}
    replenished = {"replenish_until": held} if held else {}
    result = loss_distribution(tape(columns | {"Repayment": ["linear"]}, replenished), 3, 0.8)
    intensity = -np.log(0.9)

    def loss_by(time):
        early, late = np.exp(-intensity * held), np.exp(-intensity * time)
        repaid = ((early - late) / intensity - (time - held) * late) / 4
        return 0.6 * (1 - late - repaid)

    time = -np.log(0.8) / intensity
    near(result.expected_loss, loss_by(3), 1e-14)
    within_errors(result.var["0.8"], 0.6 * (1 - (time - held) / 4), result.var_errors["0.8"])
    within_errors(result.es["0.8"], loss_by(time) / 0.2, result.es_errors["0.8"])
    assert result.losses[0] == 0 and result.bin_width == 0.001
    near(result.probabilities[0], 0.9**3, 0.008)


def test_borrowers_that_tie_at_the_value_at_risk_share_it_by_their_chances():
    """A's two loans default together, so each borrower can lose a quarter of the pool."""
    columns = {"Loan": "xyz", "Borrower": "AAB", "Balance": [1, 2, 3], "PD": [0.1, 0.1, 0.3]}
    columns |= {"LGD": [0.7, 0.4, 0.5]}
    pair = tape(columns, copula={"type": "gaussian", "correlation": 0})
    result = loss_distribution(pair, 1, (0.5, 0.9, 0.99))
    assert result.bin_width is None and not result.warnings
    near(result.losses, [0, 0.25, 0.5], 1e-14)
    near(result.probabilities, [0.63, 0.34, 0.03], 0.008)
    near(list(result.var.values()), [0, 0.25, 0.5], 1e-14)
    one_default = 0.07 * np.array([0.07, 0.27]) / 0.34
    expected = {"0.5": [0.05, 0.15], "0.9": 2.5 * (0.03 + one_default), "0.99": [0.25, 0.25]}
    for key, parts in expected.items():
        within_errors(result.contributions[key], parts, result.contribution_errors[key])
        near(result.contributions[key].sum(), result.es[key], 1e-12)


@pytest.mark.once
def test_the_parts_add_up_whatever_the_threads():
    corporate = load_deal(REFERENCE / "loans/sectors.yaml", {"paths": 8192})
    result = loss_distribution(corporate)
    assert result == loss_distribution(corporate, threads=2)
    for key, shortfall in result.es.items():
        near(result.contributions[key].sum(), shortfall, 1e-12)
        near(result.sector_contributions[key].sum(), shortfall, 1e-12)
    near(result.sector_expected_losses.sum(), result.expected_loss, 1e-14)
    near([result.sector_shares.sum(), result.probabilities.sum()], 1, 1e-12)
    assert result.bin_width and (np.diff(result.losses) > 0).all()
    tranche_losses = sum(t.expected_loss * (t.detach - t.attach) for t in result.tranches)
    near(result.losses @ result.probabilities, tranche_losses, 1e-14)
    near(tranche_losses, result.expected_loss, relative=0.01)


@pytest.mark.once
def test_a_granular_tape_needs_fewer_paths_and_has_vasiceks_tail():
    count = 20_000
    columns = {"Loan": range(count), "Balance": [1] * count, "PD": [0.002] * count}
    result = loss_distribution(tape(columns | {"LGD": [1] * count}, paths=30_000), 1, 0.999)
    assert result.paths == 8192 and len(result.contributions["0.999"]) == count
    limit = norm.cdf((norm.ppf(0.002) + np.sqrt(0.3) * norm.ppf(0.999)) / np.sqrt(0.7))
    near(result.var["0.999"], limit, relative=0.03)


def test_a_thin_tail_and_too_many_paths_get_warnings(monkeypatch):
    monkeypatch.setattr(loss_draws, "_MOST_VALUES", 7 * 2048)
    cut, thin = loss_distribution(static_pools()[0], 1, (0.9, 0.99999)).warnings
    assert "paths is cut to 2,048" in cut
    assert "beyond 99.999%" in thin and "raise paths" in thin


def test_a_tape_that_cannot_lose():
    columns = {"Loan": "ab", "Balance": [1, 2], "PD": [0, 0], "LGD": [0.5, 0.5], "Sector": "XY"}
    result = loss_distribution(tape(columns))
    (only,) = result.warnings
    assert "a PD of 0" in only and result.losses.tolist() == [0] and result.es["0.999"] == 0
    assert not result.sector_contributions["0.999"].any()


@pytest.mark.parametrize("terms", [{"paydown": "pro-rata"}, {"clean_up": 0.1}])
def test_tranches_that_depend_on_the_path_are_left_out(terms):
    columns = {"Loan": "ab", "Balance": [1, 2], "PD": [0.1, 0.2], "LGD": [0.5, 0.5]}
    result = loss_distribution(tape(columns, **terms))
    warning, *others = result.warnings
    assert len(others) == ("clean_up" in terms)
    assert all("the pool's losses after the call too" in text for text in others)
    assert not result.tranches and "price gives" in warning and "monte-carlo" not in warning
    assert result.es == loss_distribution(tape(columns)).es


def test_sectors_of_a_cds_pool_include_past_defaults():
    pool = {"names": list("abcd"), "intensity": 0.1, "recovery": 0.4, "defaulted": {"b": 0.2}}
    result = loss_distribution(
        load_deal({"portfolio": pool | {"sector": ["X", "Y", "X", "X"]}}), 1, 0.9999
    )
    near(result.sector_shares, [0.75, 0.25], 1e-14)
    near(result.sector_expected_losses, [0.45 * (1 - np.exp(-0.1)), 0.2], 1e-14)
    near(result.sector_contributions["0.9999"], [0.45, 0.2], 1e-6)
    assert not {"sectors", "paths", "var_errors"} & set(loss_distribution(deal()).to_dict())


@pytest.mark.once
def test_the_command(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    arguments = "loss", REFERENCE / "loans/concentrated.yaml", "--set", "paths=8192"
    data = cli_json(*arguments)
    lines = cli(*arguments, "--top", 2, "--plot", "loss.svg").stdout.splitlines()
    assert max(map(len, lines)) <= 80
    largest = int(np.argmax(data["contributions"]["0.999"]))
    assert lines[-3].split()[0] == data["names"][largest]
    assert lines[-3].split()[-1] == f"{100 * data['contribution_errors']['0.999'][largest]:.4f}"
    (row,) = (line.split() for line in lines if line.startswith(data["sectors"][0]))
    assert row[-1] == f"{100 * data['sector_contributions']['0.999'][0] / data['es']['0.999']:.1f}"
    assert data["sectors"][0] in Path("loss.svg").read_text()
    rows = csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv").stdout))
    near([float(row["loss"]) for row in rows], data["losses"], 1e-12)


@pytest.mark.once
@needs_market
def test_a_published_tape():
    portfolio = {"file": str(MARKET / "portfolio.pois.csv"), "columns": {"sector": "Business"}}
    result = loss_distribution(load_deal({"portfolio": portfolio, "paths": 4096}), 1, 0.99)
    near(result.expected_loss, 0.08698656, 5e-9)
    near(result.losses @ result.probabilities, 0.08698656, relative=0.01)
    assert sorted(result.sectors) == ["A", "B", "C"]
