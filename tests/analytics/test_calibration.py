"""Base correlation, and fits that must recover the model that made their quotes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import CONFIGS, COPULAS, cli, cli_json, column, deal, near, spreads

import cdoprice
from cdoprice.analytics.calibration.base import fit_base
from cdoprice.analytics.calibration.index_level import fit_index
from cdoprice.analytics.calibration.quotes import QuotedContracts
from cdoprice.resolve.deal import resolve_deal
from scripts.validation import published

POINTS = published.ITRAXX_POINTS
CURVE = {0.03: 0.2, 0.06: 0.27, 0.09: 0.33, 0.12: 0.38, 0.22: 0.5}


def base(curve, **more):
    return {"type": "base-correlation", "correlations": curve, **more}


def quoted_by(copula, **keys):
    model = deal(**{"companies": 60, "copula": copula, "tranches": POINTS, "frequency": 2, **keys})
    quotes = [
        replace(t, running_bp=bp) for t, bp in zip(model.tranches, spreads(model), strict=True)
    ]
    return replace(model, tranches=quotes, copula=cdoprice.Copula(correlation=0.5))


def test_a_tranche_is_the_difference_of_two_base_tranches():
    lower, upper = (
        cdoprice.price(deal(c, tranches=[0, k])) for k, c in ((0.045, 0.235), (0.3, 0.5))
    )
    ours = cdoprice.price(deal(copula=base(CURVE), tranches=[0.045, 0.3]))
    for field in ("default_leg_amount", "premium_leg_amount"):
        near(column(ours, field), column(upper, field) - column(lower, field), 1e-7)


def test_below_the_first_point_losses_stay_concave():
    points = [0, 0.005, 0.015, 0.025, 0.03, 0.035]
    result = cdoprice.price(
        deal(companies=125, copula=base({0.03: 0.2, 0.06: 0.22}), tranches=points)
    )
    assert (np.diff(column(result, "expected_loss")) < 0).all()
    near(column(result)[:4], spreads(deal(0.2, companies=125, tranches=points[:5])), 0.01)


def test_arbitrage_is_warned_of():
    steep = cdoprice.price(deal(copula=base({0.03: 0.1, 0.06: 0.9}), tranches=[0, 0.03, 0.06]))
    assert any("arbitrage" in note and "3-6%" in note for note in steep.warnings)
    assert not any(
        "arbitrage" in note for note in cdoprice.price(deal(copula=base({0.03: 0.3}))).warnings
    )


@pytest.mark.parametrize(
    "keys", [{}, {"valuation_date": "2026-11-17", "frequency": 4, "defaulted": {"3": 0.2}}]
)
def test_base_bootstrap_recovers_its_curve(keys):
    fit = cdoprice.calibrate(quoted_by(base(CURVE), **keys), "base")
    near(column(fit, "base_correlation"), list(CURVE.values()), 1e-4)
    near(column(fit, "residual_bp"), 0, 0.01)


def test_compound_finds_both_roots_of_a_mezzanine():
    quotes = quoted_by({"correlation": 0.12}, tranches=[0.03, 0.06], companies=125)
    (tranche,) = cdoprice.calibrate(quotes, "compound").tranches
    assert len(tranche.compound_correlations) == 2
    near(tranche.compound_correlations[0], 0.12, 1e-5)
    for root in tranche.compound_correlations:
        near(
            spreads(replace(quotes, copula=cdoprice.Copula(correlation=root))),
            tranche.running_bp,
            0.01,
        )


@pytest.mark.parametrize("model", ["base", "compound"])
def test_a_quote_out_of_reach_gets_the_range(model):
    quotes = deal(tranches=[{"attach": 0, "detach": 0.03, "running_bp": 9000}])
    low, high = (spreads(deal(c, tranches=[0, 0.03]))[0] for c in (1, 0))
    with pytest.raises(cdoprice.PricingError, match="reached is") as error:
        cdoprice.calibrate(quotes, model)
    near([float(word) for word in str(error.value).split()[-5::3]], [low, high], 0.001)


def test_a_senior_quote_out_of_reach():
    message = cli(
        "calibrate", CONFIGS / "itraxx-2007.yaml", "--set", "tranches.4.running_bp=300", status=1
    ).stderr
    assert "12-22%" in message and "the range that can be reached is" in message


@pytest.mark.once
@pytest.mark.parametrize("kind", ["gaussian", "clayton", "student", "double-t", "nig"])
def test_least_squares_recovers_the_parameters(kind):
    fit = cdoprice.calibrate(quoted_by(COPULAS[kind]), kind)
    near(column(fit, "residual_bp"), 0, 0.02)
    for key, value in fit.copula.parameters.items():
        near(value, COPULAS[kind][key], relative=0.03)


@pytest.mark.once
@pytest.mark.parametrize(
    "pool", [{"companies": 125}, {"companies": 125, "intensity": np.linspace(0.002, 0.03, 125)}]
)
@pytest.mark.parametrize("dof", [3, 5])
def test_implied_recovers_double_t_quotes(pool, dof):
    copula = {"type": "double-t", "correlation": 0.3, "factor_dof": dof, "name_dof": dof}
    near(
        column(
            cdoprice.calibrate(quoted_by(copula, frequency=4, **pool), "implied"), "residual_bp"
        ),
        0,
        0.5,
    )


@pytest.mark.once
@pytest.mark.parametrize("model", ["base", "compound", "implied", "clayton"])
def test_the_saved_deal_prices_as_the_fit_did(here, model):
    fit = cli_json("calibrate", CONFIGS / "quotes.yaml", "--model", model, "-o", "out.yaml")
    again = cli_json("price", "out.yaml")
    near([t["value"] for t in again["tranches"]], [t["value"] for t in fit["tranches"]], 1e-10)


def test_output_is_not_overwritten_unless_forced(here):
    (here / "out.yaml").write_text("mine")
    arguments = ("calibrate", CONFIGS / "itraxx-2007.yaml", "--output", "out.yaml")
    assert "--force" in cli(*arguments, status=2).stderr
    assert (here / "out.yaml").read_text() == "mine"
    cli(*arguments, "--force")
    assert "base-correlation" in (here / "out.yaml").read_text()


def test_the_deals_copula_may_lack_its_parameters():
    fit = cli_json(
        "calibrate", CONFIGS / "itraxx-2007.yaml", "--set", "copula={type: base-correlation}"
    )
    near(fit["tranches"][0]["base_correlation"], 0.177, 0.001)


def test_a_deal_without_quotes_says_how_to_give_them():
    with pytest.raises(cdoprice.DealError, match="running_bp"):
        cdoprice.calibrate(deal())


def test_mapping_keeps_each_base_tranches_share_of_the_loss():
    index = deal(companies=125, intensity=0.008, copula=base({0.03: 0.2, 0.07: 0.35}))
    bespoke = {"companies": 60, "intensity": 0.02, "recovery": 0.3}
    mapped = cdoprice.price(deal(**bespoke, copula={"type": "base-correlation", "index": index}))

    def share(pool, strike, correlation):
        tranches = [{"attach": 0, "detach": strike}, {"attach": 0, "detach": 1}]
        losses = column(
            cdoprice.price(deal(correlation, **pool, tranches=tranches)), "expected_loss"
        )
        return losses[0] * strike / losses[1]

    curve = mapped.copula.parameters["correlations"]
    assert list(curve.values()) == [0.2, 0.35]
    for (strike, correlation), quoted in zip(curve.items(), (0.03, 0.07), strict=True):
        near(
            share(bespoke, strike, correlation),
            share({"companies": 125, "intensity": 0.008}, quoted, correlation),
            1e-5,
        )
    near(column(mapped), spreads(deal(**bespoke, copula=base(curve))))


def test_quotes_of_one_maturity_on_different_terms_are_not_fitted_together():
    resolved = resolve_deal(quoted_by(base(CURVE)), None, 1)
    equity, *others = resolved.contracts
    mixed = resolved._replace(contracts=[replace(equity, amortises=not equity.amortises), *others])
    with pytest.raises(cdoprice.DealError, match="0-3% and 3-6% share a maturity"):
        fit_base(QuotedContracts(mixed, with_baskets=False))
    with pytest.raises(cdoprice.DealError, match="0-3% and 3-6% share a maturity"):
        fit_index(mixed, None)
