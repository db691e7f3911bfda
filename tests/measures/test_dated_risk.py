"""Risk on the dated reference deals, against pricing again on moved quotes."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import REFERENCE, column, market_of, near

import cdoprice
from cdoprice import Copula, Portfolio

pytestmark = pytest.mark.once


def slope(moved, step):
    up, down = (
        column(cdoprice.price(replace(moved(h), tolerance_bp=1e-4)), "value") for h in (step, -step)
    )
    return (up - down) / (2 * step)


def with_intensities(deal, rates, **changes):
    """The same market with no quotes, so that the index basis is held."""
    pool, knots = deal.portfolio, market_of(deal).hazards.knots
    keys = {"names": pool.names, "recovery": pool.recovery, "defaulted": pool.defaulted} | changes
    return replace(deal, portfolio=Portfolio(intensity=rates, tenors=[*knots, 30], **keys))


def bump_correlation(copula, step):
    ((key, given),) = copula.parameters.items()
    moved = {k: v + step for k, v in given.items()} if key == "correlations" else given + step
    return Copula(copula.type, {key: moved})


@pytest.mark.parametrize(
    "path", sorted((REFERENCE / "market").glob("*.yaml")), ids=lambda p: p.stem
)
def test_risk_agrees_with_bumps(path):
    deal = cdoprice.load_deal(path)
    pool, market, result = deal.portfolio, market_of(deal), cdoprice.risk(deal)
    name = max(at for at, label in enumerate(pool.labels) if label not in pool.defaulted)
    only, rates = (np.arange(pool.companies) == name)[:, None], market.hazards.rates

    def agrees(field, expected):
        found = column(result, field)
        near(
            found if found.ndim == 1 else found[:, name],
            expected,
            2e-4 * np.abs(expected).max(),
            5e-4,
        )

    agrees(
        "intensity_delta", 1e-4 * slope(lambda h: with_intensities(deal, rates + h * only), 2e-4)
    )
    agrees("rate_delta", 1e-4 * slope(lambda h: replace(deal, rate=deal.rate + h), 1e-3))
    agrees(
        "correlation_delta",
        0.01 * slope(lambda h: replace(deal, copula=bump_correlation(deal.copula, h)), 2e-3),
    )
    recoveries = lambda h: replace(deal, portfolio=replace(pool, recovery=pool.recovery + h))  # noqa: E731
    agrees("recovery_delta", 0.01 * slope(recoveries, 1e-4))

    kind, quotes = pool.credit
    if kind != "upfront":

        def requoted(step):
            names = replace(pool, index_quotes=None, **{kind: quotes + step * only})
            hazards = market_of(replace(deal, portfolio=names)).hazards
            held = market.basis.applied(hazards, market.conventions) if market.basis else hazards
            return with_intensities(deal, held.rates)

        agrees("spread_delta", slope(requoted, 0.5))

    defaulted = {**pool.defaulted, pool.labels[name]: pool.recovery[name]}
    before, after = (
        cdoprice.price(deal),
        cdoprice.price(with_intensities(deal, rates, defaulted=defaulted)),
    )
    loss = 1 - pool.recovery[name]
    if deal.baskets:
        paid = loss * (column(before, "rank") == 1)
    else:
        reached = market.lost + np.array([0, loss / pool.companies])
        paid = np.array(
            [
                np.ptp(reached.clip(t.attach, t.detach)) / (t.detach - t.attach)
                for t in deal.tranches
            ]
        )
    agrees("jump_to_default", paid + column(after, "value") - column(before, "value"))
