"""The pool's loss distribution at a horizon, and the tail measures on it."""

from collections.abc import Sequence

import numpy as np

from cdoprice import limits
from cdoprice.engines import BENCHMARK
from cdoprice.engines.base import LossQuery
from cdoprice.engines.whole_law import WholeLaw, WholeOutcomeLaw
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.numerics.quadrature.rule import within_work_limit
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import working_pool
from cdoprice.resolve.deal import checked, resolve_deal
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
    """By the exact recursion, at ``horizon`` years or else at maturity."""
    with checked(deal).located():
        parts = resolve_deal(deal, BENCHMARK, threads)
        market = parts.market
        years = (
            market.conventions.years(parts.maturity)
            if horizon is None
            else YEARS.one(horizon, "horizon")
        )
        wanted = np.array(sorted({FRACTION.one(level, "level") for level in np.atleast_1d(levels)}))
        if not len(wanted) or wanted[-1] > _HIGHEST_LEVEL:
            raise DealError(f"give at least one, and none above {_HIGHEST_LEVEL}", "level")
        default = market.hazards.default_probabilities(np.array([years]))
        law = _Law(market, parts.model, default)
    cumulative = law.chances.cumsum()
    at = np.minimum(np.searchsorted(cumulative, wanted - 1e-12), len(cumulative) - 1)
    # The tail beyond each level takes only part of the atom at its value at risk.
    body = 1.0 * (np.arange(len(cumulative)) < at[:, None])
    part = (cumulative[at] - wanted) / np.maximum(law.chances[at], 1e-300)
    body[np.arange(len(at)), at] = 1 - part
    losses, keys = law.losses + market.lost, [f"{level:.10g}" for level in wanted]
    shortfall = losses[at] + np.maximum(losses - losses[at, None], 0) @ law.chances / (1 - wanted)
    contributions = {}
    if law.by_name:
        shares = _past_losses(market) + law.in_tail(body) / (1 - wanted)[:, None]
        contributions = dict(zip(keys, shares, strict=True))
    # Sums that are equal can differ by a rounding error, and are one loss.
    first = np.flatnonzero(np.diff(losses, prepend=-1) > 1e-10 * losses[-1])
    chances = np.add.reduceat(law.chances, first)
    return LossDistribution(
        deal=deal.name,
        horizon=years,
        warnings=(*parts.warnings, *law.warnings),
        expected_loss=float(default[0] @ market.pool.loss + market.lost),
        var=dict(zip(keys, losses[at].tolist(), strict=True)),
        es=dict(zip(keys, shortfall.tolist(), strict=True)),
        tranches=tuple(_odds(*c.span, losses, law) for c in parts.contracts if c.span),
        losses=losses[first][chances > 0],
        probabilities=chances[chances > 0],
        names=deal.portfolio.labels,
        contributions=contributions,
    )


class _Law:
    """The law of future losses. ``blur`` is the lattice's unit where it is not exact, else 0."""

    def __init__(self, market: Market, model: Model, default: Floats) -> None:
        self._companies, self._estimate = default.shape[1], None
        self.losses, self.chances, self.blur = np.zeros(1), np.ones(1), 0.0
        self.warnings: list[str] = []
        self.by_name = self._companies <= limits.CONTRIBUTING_NAMES
        if not self.by_name:
            self.warnings.append(
                f"contributions are left out: their limit is {limits.CONTRIBUTING_NAMES:,} names"
            )
        kept = market.pool.loss * default[0] > 0
        if not kept.any():
            return
        self._names, pool = working_pool(
            market.pool, default, model.copula, kept.nonzero()[0], self.by_name
        )
        strikes = (pool.worst @ pool.count) * (np.arange(1, _SLICES + 1) / (_SLICES + 0.001)) ** 2
        slices = (np.eye(_SLICES) - np.eye(_SLICES, k=-1)) / np.diff(strikes, prepend=0)[:, None]
        columns = default.take(self._names, axis=1)
        query = LossQuery(
            model.copula, columns, self._names, pool, strikes, slices, _ERROR, model.settings
        )
        if model.recovery:
            error = _ERROR if model.recovery.fixed_outcomes else _ERROR_WITH_KINKS
            query = query._replace(recovery=model.recovery, allowed_error=error)
        ((_, found),) = (WholeOutcomeLaw if model.recovery else WholeLaw).estimates(query)
        assert isinstance(found.engine, WholeLaw | WholeOutcomeLaw) and found.integral
        if found.batches is not None:
            self.warnings.append(
                "the factors are simulated, so these figures have a sampling error"
            )
        self._estimate = engine, integral = found.engine, found.integral
        self.losses = engine.losses
        self.chances = integral.again(engine.distribution, engine.width, model.settings.threads)[0]
        if engine.on_grid:
            self.blur = float(engine.losses[1])
            self.warnings.append(
                f"the losses share no unit, so they lie on a grid of {self.blur:.2g}"
            )

    def in_tail(self, body: Floats) -> Floats:
        """Each name's expected loss outside ``body[level, state]``: ``[level, name]``."""
        out = np.zeros((len(body), self._companies))
        if self._estimate:
            engine, integral = self._estimate
            within_work_limit(integral.nodes * engine.cost * len(body))
            whole = engine.mean_losses(integral)
            out[:, self._names] = np.maximum(whole - engine.own_losses(integral, body), 0)
        return out


def _past_losses(market: Market) -> Floats:
    recovered = np.ones(len(market.pool.loss))
    recovered[list(market.quotes.defaulted)] = list(market.quotes.defaulted.values())
    return np.asarray((1 - recovered) * market.quotes.pool.nominal)


def _odds(attach: float, detach: float, losses: Floats, law: _Law) -> TrancheOdds:
    hit, wiped = 1.0 * (losses > attach + 1e-11), 1.0 * (losses > detach - 1e-11)
    if law.blur:
        hit[1:], wiped[1:] = (
            ((losses[1:] - k) / law.blur + 0.5).clip(0, 1) for k in (attach, detach)
        )
    share = ((losses - attach) / (detach - attach)).clip(0, 1)
    return TrancheOdds(
        attach, detach, *(min(float(law.chances @ x), 1.0) for x in (hit, wiped, share))
    )
