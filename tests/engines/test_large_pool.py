"""The large-pool limit, against Vasicek's closed form and against the adaptive rule."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from cdoprice import Copula, Deal, Portfolio, Tranche, price


@pytest.mark.parametrize("correlation", [0.001, 0.05, 0.3, 0.6, 0.9, 0.999])
@pytest.mark.parametrize("detach", [0.001, 0.03, 0.22, 0.59])
def test_a_base_tranche_has_vasiceks_expected_loss(correlation, detach):
    pool = Portfolio(intensity=[0.01] * 100, recovery=0.4)
    deal = Deal(pool, Copula(correlation=correlation), [Tranche(0, detach)])
    threshold, loading = norm.ppf(1 - np.exp(-0.05)), np.sqrt(correlation)
    root = (threshold - np.sqrt(1 - correlation) * norm.ppf(detach / 0.6)) / loading
    above_root = multivariate_normal(cov=[[1, -loading], [-loading, 1]]).cdf([threshold, -root])
    expected = norm.cdf(root) + 0.6 * above_root / detach
    assert price(deal, "lhp").tranches[0].expected_loss == pytest.approx(expected, abs=5e-7)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize(
    "copula",
    [
        Copula(correlation=0.02),
        Copula(correlation=0.3),
        Copula(correlation=0.85),
        Copula("clayton", theta=0.2),
        Copula("double-t", correlation=0.3, factor_dof=5, name_dof=5),
    ],
)
def test_an_uneven_pool_meets_the_tolerance(copula):
    rng = np.random.default_rng(1)
    pool = Portfolio(intensity=rng.uniform(0.002, 0.04, 60), nominal=rng.uniform(1, 3, 60))
    tranches = [Tranche(0, 0.03), Tranche(0.03, 0.04), Tranche(0.04, 0.3), Tranche(0.3, 1)]
    deal = Deal(pool, copula, tranches)
    for tranche in price(deal, "lhp", check=True).tranches:
        assert tranche.numerical_error_bp < deal.tolerance_bp
