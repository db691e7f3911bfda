"""The sensitivities of a loan tape's tranches."""

import csv
import io
import json

import numpy as np
import pytest
from helpers import ROOT, cli

import cdoprice
from cdoprice import limits

pytestmark = pytest.mark.once

COUNT = 60
SECTORS = ["Autos", "Food", "Media"] * (COUNT // 3)
PDS = np.linspace(0.01, 0.05, COUNT)
BALANCES = 1 + np.arange(COUNT) % 4
BY_SECTOR = ("pd_delta", "lgd_delta", "correlation_delta")


def write_deal(folder, columns=(), **terms):
    """Write a tape of bullets that outlive the deal, and return the path of a deal on it."""
    names = [f"L{at}" for at in range(COUNT)]
    table = {"Loan": names, "Balance": BALANCES, "PD": PDS, "LGD": 0.5, "Maturity": 9}
    table = {
        k: v for k, v in (table | {"Sector": SECTORS} | dict(columns)).items() if v is not None
    }
    rows = zip(*(np.broadcast_to(column, COUNT) for column in table.values()), strict=True)
    (folder / "tape.csv").write_text("\n".join(",".join(map(str, r)) for r in (table, *rows)))
    deal = {
        "maturity": 3,
        "frequency": 1,
        "rate": 0.03,
        "portfolio": {"file": "tape.csv"},
        "copula": {"correlation": 0.2, "sector_correlation": 0.5},
        "tranches": [0, 0.04, 0.1],
        "paths": 2048,
    }
    (folder / "deal.yaml").write_text(json.dumps(deal | terms))
    return folder / "deal.yaml"


def tape_risk(folder, columns=(), **terms):
    return cdoprice.risk(cdoprice.load_deal(write_deal(folder, columns, **terms)))


def error(tranche, key):
    return getattr(tranche, f"{key}_standard_error")


@pytest.mark.parametrize("method", ["exact", "monte-carlo"])
@pytest.mark.parametrize("lgd", [np.full(COUNT, 0.5), np.arange(COUNT) % 2])
def test_the_whole_pool_matches_closed_forms(tmp_path, method, lgd):
    """With no coupon, the value is the discounted sum of each year's expected loss."""
    whole = {"attach": 0, "detach": 1, "running_bp": 0}
    terms = {"tranches": [whole], "legs": "period-end", "steps_per_period": 1, "method": method}
    (pool,) = tape_risk(tmp_path, {"LGD": lgd}, **terms).tranches
    years = np.arange(1, 4)[:, None]
    defaults = np.exp(-0.03 * years) * PDS * (1 - PDS) ** (years - 1) * BALANCES / BALANCES.sum()
    by_loan = {
        "pd_delta": 0.01 * (lgd * defaults * (1 - (years - 1) * PDS / (1 - PDS))).sum(axis=0),
        "lgd_delta": 0.01 * defaults.sum(axis=0),
        "correlation_delta": np.zeros(COUNT),
    }
    for key, deltas in by_loan.items():
        assert getattr(pool, key) == pytest.approx(deltas.sum(), rel=1e-4, abs=1e-12)
        expected = {sector: deltas[at::3].sum() for at, sector in enumerate(SECTORS[:3])}
        assert getattr(pool, f"{key}_by_sector") == pytest.approx(expected, rel=1e-4, abs=1e-12)
    assert pool.sector_correlation_delta == pytest.approx(0, abs=1e-12)
    assert pool.rate_delta == pytest.approx(-1e-4 * (years * lgd * defaults).sum(), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "lgd"), [(0.2, 0.5), (0.0, 0.5), (0.2, 1.0)])
def test_a_static_tape_has_the_risk_of_an_ordinary_pool(tmp_path, correlation, lgd):
    # The value has a kink in the LGD wherever a sum of losses meets a point. These lie between.
    terms = {"copula": {"correlation": correlation}, "tranches": [0, 3.1 / 150, 6.2 / 150]}
    result = tape_risk(tmp_path, {"LGD": lgd}, paths=65536, **terms)
    pool = {"intensity": -np.log1p(-PDS), "nominal": BALANCES, "recovery": 1 - lgd}
    deal = {"portfolio": pool, "maturity": 3, "frequency": 1, "rate": 0.03, **terms}
    ordinary = cdoprice.risk(cdoprice.load_deal(deal))
    for tranche, plain in zip(result.tranches, ordinary.tranches, strict=True):
        by_name = 100 * plain.intensity_delta * PDS / (1 - PDS)
        expected = {
            "pd_delta": by_name.sum(),
            "lgd_delta": -plain.recovery_delta,
            "correlation_delta": plain.correlation_delta,
            "rate_delta": plain.rate_delta,
        }
        for key, delta in expected.items():
            assert abs(getattr(tranche, key) - delta) < 4 * error(tranche, key) + 5e-3 * abs(delta)
        noise = error(tranche, "pd_delta_by_sector")["Food"]
        assert tranche.pd_delta_by_sector["Food"] == pytest.approx(
            by_name[1::3].sum(), abs=4 * noise
        )
        assert tranche.sector_correlation_delta is None
        assert (tranche.intensity_delta, tranche.hedge_ratio, result.names) == (None, None, None)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"method": "stein", "copula": {"correlation": 0, "sector_correlation": 0.5}},
        {"paydown": "pro-rata", "sequential_trigger": 0.02, "amortise": True, "paths": 30_000},
    ],
)
def test_the_sectors_add_up_to_the_total(tmp_path, terms):
    result = tape_risk(tmp_path, {"Repayment": "linear"}, **{"paths": 8192, **terms})
    assert any("monte-carlo is used" in text for text in result.warnings) == ("paydown" in terms)
    for tranche in result.tranches:
        for key in BY_SECTOR:
            total = sum(getattr(tranche, f"{key}_by_sector").values())
            noise = error(tranche, key) + sum(error(tranche, f"{key}_by_sector").values())
            # Stein with no correlation has no noise, which leaves the bias of the differences.
            assert total == pytest.approx(getattr(tranche, key), abs=3 * noise, rel=1e-3)


@pytest.mark.parametrize("between", [0.5, 1.0])
def test_the_sector_correlation_delta_is_the_slope_of_prices(tmp_path, between):
    def equity(compute, level):
        copula = {"correlation": 0.2, "sector_correlation": level}
        tranche = {"attach": 0, "detach": 0.04, "running_bp": 500}
        path = write_deal(tmp_path, copula=copula, tranches=[tranche], paths=65536, method="stein")
        return compute(cdoprice.load_deal(path)).tranches[0]

    at, near, far = (equity(cdoprice.price, between - step).value for step in (0, 0.2, 0.4))
    slope = 0.01 * (3 * at - 4 * near + far) / 0.4
    assert equity(cdoprice.risk, between).sector_correlation_delta == pytest.approx(slope, rel=0.03)


@pytest.mark.slow
def test_stein_agrees_with_exact_on_a_large_tape():
    deal = cdoprice.load_deal(ROOT / "tests/reference/loans/sector-matrix.yaml", ["paths=2048"])
    exact, stein = (cdoprice.risk(deal, method).tranches[:3] for method in ("exact", "stein"))
    for true, approximate in zip(exact, stein, strict=True):
        for key in (*BY_SECTOR, "sector_correlation_delta"):
            gap = abs(getattr(approximate, key) - getattr(true, key))
            assert gap < 4 * error(true, key) + 0.01 * abs(getattr(true, key))


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms", [{}, {"paydown": "pro-rata", "sequential_trigger": 0.02, "amortise": True}]
)
def test_standard_errors_match_the_scatter_over_seeds(tmp_path, terms):
    columns = {"Sector": None, "Repayment": "linear"}
    runs = [
        tape_risk(tmp_path, columns, copula={"correlation": 0.2}, seed=seed, **terms).tranches
        for seed in range(30)
    ]
    for key in (*BY_SECTOR, "rate_delta"):
        deltas, errors = np.array(
            [[(getattr(t, key), error(t, key)) for t in run] for run in runs]
        ).T
        ratios = deltas.std(axis=1, ddof=1) / np.sqrt(np.mean(errors**2, axis=1))
        assert ((ratios > 0.6) & (ratios < 1.45)).all(), key


def test_a_job_over_the_work_limit_is_refused_before_it_starts(tmp_path, monkeypatch):
    deal, calls = cdoprice.load_deal(write_deal(tmp_path)), []
    monkeypatch.setattr(limits, "OPERATIONS", 1e8)
    cdoprice.price(deal)
    with pytest.raises(cdoprice.PricingError, match="over the limit"):
        cdoprice.risk(deal, progress=lambda *counts: calls.append(counts))
    assert not calls


@pytest.mark.slow
def test_every_format_holds_the_figures(tmp_path):
    path = write_deal(tmp_path)
    result = cdoprice.risk(cdoprice.load_deal(path))
    equity = result.tranches[0]
    printed = json.loads(cli("risk", path, "--format", "json").stdout)
    assert printed["tranches"] == result.to_dict()["tranches"]
    rows = list(csv.DictReader(io.StringIO(cli("risk", path, "--format", "csv").stdout)))
    assert [row["sector"] for row in rows] == SECTORS[:6]
    assert float(rows[1]["lgd_delta_by_sector"]) == equity.lgd_delta_by_sector["Food"]
    assert result.to_frame()["pd_delta"][0] == equity.pd_delta
    by_sector = result.to_frame(by_sector=True)
    assert by_sector["pd_delta_by_sector"][2] == equity.pd_delta_by_sector["Media"]
    with pytest.raises(cdoprice.CdoPriceError, match="by_sector"):
        result.to_frame(by_name=True)
    batch = csv.DictReader(io.StringIO(cli("batch", path, "--risk", "--format", "csv").stdout))
    assert float(next(batch)["pd_delta_standard_error"]) == equity.pd_delta_standard_error
    assert "PD delta" in cli("batch", path, "--risk").stdout
    assert "(top 2 of 3)" in cli("risk", path, "--top", "2").stdout


@pytest.mark.parametrize("form", ["json", "csv"])
def test_a_batch_with_a_tapes_risk_can_be_resumed(tmp_path, form):
    out = tmp_path / f"out.{form}"
    command = ("batch", write_deal(tmp_path), "--risk", "--format", form, "--output", out)
    cli(*command)
    first = out.read_text()
    cli(*command, "--resume")
    assert out.read_text() == first


def test_a_tape_without_sectors_has_totals_alone(tmp_path):
    path = write_deal(tmp_path, {"Sector": None}, copula={"correlation": 0.2})
    assert cdoprice.risk(cdoprice.load_deal(path)).tranches[0].pd_delta_by_sector is None
    assert len(cli("risk", path, "--format", "csv").stdout.splitlines()) == 3
    assert "has none" in cli("risk", path, "--top", "2", status=2).stderr
