"""Compute the pool's loss distribution at a horizon, and the tail measures on it.

At a confidence level q, the value at risk is the least loss x with P(L <= x) >= q, and

    expected shortfall = VaR + E[max(L - VaR, 0)] / (1 - q)
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cdoprice import limits
from cdoprice.analytics.loss_by_sector import SectorTotals
from cdoprice.engines import BENCHMARK
from cdoprice.engines.base import LossQuery
from cdoprice.engines.exact.whole_law import WholeLaw, WholeOutcomeLaw
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.numerics.quadrature.rule import check_work_limit
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import working_pool
from cdoprice.resolve.deal import ResolvedDeal, require_deal, resolve_deal
from cdoprice.results.loss import LossDistribution as LossDistribution
from cdoprice.results.loss import TrancheOdds
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import FRACTION, YEARS

LEVELS = (0.95, 0.99, 0.999)
_HIGHEST_LEVEL = 1 - 1e-7
_ERROR, _ERROR_WITH_KINKS = 1e-10, 1e-6
_SLICES = 16


def loss_distribution(
    deal: Deal,
    horizon: float | None = None,
    levels: float | Sequence[float] = LEVELS,
    *,
    threads: int = 1,
) -> LossDistribution:
    """Compute the distribution of the pool's loss at a horizon, by the exact method.

    A loan tape's loss is simulated instead, with the deal's ``paths`` and ``seed``, and its figures
    have standard errors.

    Parameters
    ----------
    deal : Deal
        The pool and the copula. Its tranches, if any, get their chances of being hit.
    horizon : float, optional
        The horizon in years. The default is the deal's maturity.
    levels : float or sequence of float, default (0.95, 0.99, 0.999)
        The confidence levels of the value at risk and the expected shortfall, as fractions.
    threads : int, default 1
        The number of threads to use. It never changes the result.

    Returns
    -------
    LossDistribution
        Losses are positive, undiscounted fractions of the pool's nominal. They include past
        defaults. Probabilities are those that the deal's intensities or spreads imply.

    Raises
    ------
    DealError
        If the deal, the horizon or a level is invalid.
    PricingError
        If the distribution cannot be computed for this deal.

    Examples
    --------
    Each of two independent names defaults within a year with probability 1 - exp(-0.1), and then
    loses 30% of the pool.

    >>> from cdoprice import Copula, Deal, Portfolio, Tranche, loss_distribution
    >>> pool = Portfolio(intensity=[0.1, 0.1], recovery=0.4)
    >>> deal = Deal(pool, Copula(correlation=0), [Tranche(0, 0.3)])
    >>> distribution = loss_distribution(deal, horizon=1)
    >>> distribution.losses.round(4).tolist(), distribution.probabilities.round(4).tolist()
    ([0.0, 0.3, 0.6], [0.8187, 0.1722, 0.0091])
    >>> round(distribution.var["0.95"], 4)
    0.3
    """
    with require_deal(deal).located():
        if deal.portfolio.loans:
            # The code for tapes is loaded only for a tape, so that other deals start sooner.
            from cdoprice.analytics.tape_loss import resolve_for_loss, simulate_distribution

            resolved, compute = resolve_for_loss(deal, threads), simulate_distribution
        else:
            resolved, compute = resolve_deal(deal, BENCHMARK, threads), _exact_distribution
        years = (
            resolved.market.conventions.years(resolved.maturity)
            if horizon is None
            else YEARS.one(horizon, "horizon")
        )
        sorted_levels = sorted({FRACTION.one(level, "level") for level in np.atleast_1d(levels)})
        if not sorted_levels or sorted_levels[-1] > _HIGHEST_LEVEL:
            raise DealError(f"give at least one, and none above {_HIGHEST_LEVEL}", "level")
        return compute(deal, resolved, years, {f"{level:.10g}": level for level in sorted_levels})


def _exact_distribution(
    deal: Deal, resolved: ResolvedDeal, horizon: float, levels: Mapping[str, float]
) -> LossDistribution:
    """Return the distribution of a pool that is not a tape. ``levels`` are keyed by their text."""
    market, keys, sorted_levels = resolved.market, list(levels), np.array(list(levels.values()))
    default_probability = market.hazards.default_probabilities(np.array([horizon]))
    future = _FutureLoss(market, resolved.model, default_probability)
    losses = future.losses + market.lost
    cumulative, tail_probability = future.probabilities.cumsum(), 1 - sorted_levels
    var_index = np.minimum(np.searchsorted(cumulative, sorted_levels - 1e-12), len(losses) - 1)
    value_at_risk = losses[var_index]
    expected_excess = np.maximum(losses - value_at_risk[:, None], 0) @ future.probabilities
    shortfall = value_at_risk + expected_excess / tail_probability
    contributions = {}
    if future.by_name:
        # body[level, loss] is the share of each loss's probability that is not in the tail. The
        # tail takes just enough of the probability at the value at risk to make up 1 - level.
        body = 1.0 * (np.arange(len(losses)) < var_index[:, None])
        var_probability = np.maximum(future.probabilities[var_index], 1e-300)
        share_in_tail = (cumulative[var_index] - sorted_levels) / var_probability
        body[np.arange(len(var_index)), var_index] = 1 - share_in_tail
        future_shares = future.tail_losses_by_name(body) / tail_probability[:, None]
        contributions = dict(zip(keys, _past_losses(market) + future_shares, strict=True))
    # Losses that differ only by a rounding error are reported as one.
    distinct = np.flatnonzero(np.diff(losses, prepend=-1) > 1e-10 * losses[-1])
    probabilities = np.add.reduceat(future.probabilities, distinct)
    left_out = [
        f"{c.label} is left out, as this distribution is of losses at the market's recoveries"
        for c in resolved.contracts
        if c.span and c.fixed_recovery is not None
    ]
    distribution = LossDistribution(
        deal=deal.name,
        horizon=horizon,
        warnings=(*resolved.warnings, *future.warnings, *left_out),
        expected_loss=float(default_probability[0] @ market.pool.loss + market.lost),
        var=dict(zip(keys, value_at_risk.tolist(), strict=True)),
        es=dict(zip(keys, shortfall.tolist(), strict=True)),
        tranches=tuple(
            _tranche_odds(*c.span, losses, future)
            for c in resolved.contracts
            if c.span and c.fixed_recovery is None
        ),
        losses=losses[distinct][probabilities > 0],
        probabilities=probabilities[probabilities > 0],
        names=deal.portfolio.labels,
        contributions=contributions,
    )
    if not deal.portfolio.sector:
        return distribution
    expected_losses = default_probability[0] * market.pool.loss + _past_losses(market)
    sectors = SectorTotals(deal.portfolio.sector)
    return sectors.add_to(distribution, market.quotes.pool.nominal, expected_losses)


class _FutureLoss:
    """The distribution of the loss from today to the horizon: ``losses`` and ``probabilities``.

    If the names' losses share no unit, they are spread on a grid of ``grid_step``; otherwise that
    is 0. ``by_name`` says whether the pool is small enough for each name's contribution.
    """

    def __init__(self, market: Market, model: Model, default_probability: Floats) -> None:
        self._name_count, self._estimate = default_probability.shape[1], None
        self.losses, self.probabilities, self.grid_step = np.zeros(1), np.ones(1), 0.0
        self.warnings: list[str] = []
        self.by_name = self._name_count <= limits.CONTRIBUTING_NAMES
        if not self.by_name:
            self.warnings.append(
                f"contributions are left out: their limit is {limits.CONTRIBUTING_NAMES:,} names"
            )
        can_lose = market.pool.loss * default_probability[0] > 0
        if not can_lose.any():
            return
        self._names, pool = working_pool(
            market.pool, default_probability, model.copula, can_lose.nonzero()[0], self.by_name
        )
        # The factor rule is refined until these slices of the loss are all accurate.
        strikes = (pool.worst @ pool.count) * (np.arange(1, _SLICES + 1) / (_SLICES + 0.001)) ** 2
        slices = (np.eye(_SLICES) - np.eye(_SLICES, k=-1)) / np.diff(strikes, prepend=0)[:, None]
        columns = default_probability.take(self._names, axis=1)
        query = LossQuery(
            model.copula, columns, self._names, pool, strikes, slices, _ERROR, model.settings
        )
        if model.recovery:
            error = _ERROR if model.recovery.fixed_outcomes else _ERROR_WITH_KINKS
            query = query._replace(recovery=model.recovery, allowed_error=error)
        ((_, estimate),) = (WholeOutcomeLaw if model.recovery else WholeLaw).estimates(query)
        assert isinstance(estimate.engine, WholeLaw | WholeOutcomeLaw) and estimate.integral
        if estimate.batches is not None:
            self.warnings.append(
                "the factors are simulated, so these figures have a sampling error"
            )
        self._estimate = engine, integral = estimate.engine, estimate.integral
        self.losses = engine.losses
        self.probabilities = integral.again(
            engine.distribution, engine.width, model.settings.threads
        )[0]
        if engine.on_grid:
            self.grid_step = float(engine.losses[1])
            self.warnings.append(
                f"the losses share no unit, so they lie on a grid of {self.grid_step:.2g}"
            )

    def tail_losses_by_name(self, body: Floats) -> Floats:
        """Return each name's expected loss over the outcomes in the tail, as ``[level, name]``.

        ``body[level, loss]`` is the share of each loss's probability that is not in the tail.
        """
        tail_losses = np.zeros((len(body), self._name_count))
        if self._estimate:
            engine, integral = self._estimate
            check_work_limit(integral.nodes * engine.cost * len(body))
            mean_losses = engine.mean_losses(integral)
            tail_losses[:, self._names] = np.maximum(
                mean_losses - engine.name_losses(integral, body), 0
            )
        return tail_losses


def _past_losses(market: Market) -> Floats:
    """Return what each name has already lost, as a fraction of the pool's nominal."""
    recovered = np.ones(len(market.pool.loss))
    recovered[list(market.quotes.defaulted)] = list(market.quotes.defaulted.values())
    return np.asarray((1 - recovered) * market.quotes.pool.nominal)


def _tranche_odds(attach: float, detach: float, losses: Floats, future: _FutureLoss) -> TrancheOdds:
    """Return a tranche's chances of being hit and of being wiped out, and its expected loss."""
    hit, wiped_out = 1.0 * (losses > attach + 1e-11), 1.0 * (losses > detach - 1e-11)
    if future.grid_step:
        # A grid point stands for the losses within half a step of it, but for the point of no loss.
        hit[1:] = ((losses[1:] - attach) / future.grid_step + 0.5).clip(0, 1)
        wiped_out[1:] = ((losses[1:] - detach) / future.grid_step + 0.5).clip(0, 1)
    tranche_loss = ((losses - attach) / (detach - attach)).clip(0, 1)
    payoffs = hit, wiped_out, tranche_loss
    means = [min(float(future.probabilities @ payoff), 1.0) for payoff in payoffs]
    return TrancheOdds(attach, detach, *means)
