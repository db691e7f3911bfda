"""The n-th-to-default basket, priced from any method's law of the number N of defaults.

``P(N >= k)`` is the tranche from k - 1 to k of a pool in which each name loses 1. Name i is k-th at
the rate ``dP(N >= k)/dH_i * h_i``, where H is the integrated intensity. The sum of those rates,
weighted by each name's loss above the mean, is a derivative in one direction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from cdoprice.engines import BENCHMARK
from cdoprice.engines.base import LossQuery
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.exposures import Exposures
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract, Jump
from cdoprice.pricing.curves import LossCurves, Rows, Term, sum_terms
from cdoprice.pricing.loss_dates import first_panels
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort, Layers, write_down
from cdoprice.terms.tranche import RANK

_NUDGE = 2e-4
_MOST_REFINEMENTS = 6


@dataclass(frozen=True, kw_only=True)
class BasketContract(Contract):
    """An nth-to-default basket on the pool, where n is the ``rank``.

    Its notional is the pool's mean nominal. Past defaults count towards its rank.
    """

    rank: int

    terms: ClassVar = {"rank": RANK}
    section = "baskets"

    def checked(self, market: Market, model: Model) -> Self:
        """Return the basket, or raise if this market and model cannot price it."""
        basket_model(self.payout_model(model))
        if self.rank > members(market):
            raise DealError(f"rank {self.rank} is above the pool's {members(market)} names")
        return self

    @property
    def title(self) -> str:
        return f"rank {self.rank}"

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        return basket_curves(group, market, model, times, effort)

    @classmethod
    def past_payments(cls, group: Sequence[Self], market: Market, earlier: Market) -> Floats:
        """Return the loss of each rank's default. Defaults happened in the order listed."""
        quotes = market.quotes
        first = [earlier.quotes.names[name] for name in earlier.quotes.defaulted]

        def turn(name: int) -> int:
            return first.index(quotes.names[name]) if quotes.names[name] in first else len(first)

        amounts = quotes.pool.nominal * members(market)
        order = [name for name in sorted(quotes.defaulted, key=turn) if amounts[name]]
        losses = [amounts[name] * (1 - quotes.defaulted[name]) for name in order]
        return np.array([losses[b.rank - 1] if b.rank <= len(losses) else 0.0 for b in group])

    @classmethod
    def settle_default(cls, market: Market, jump: Jump) -> Jump:
        """Return the jump in which a triggering default pays its own loss and ends the basket."""
        triggered = jump.written_down
        paid = triggered * market.pool.loss * members(market)
        return Jump(paid, triggered, jump.later_curves * (1 - triggered))

    def pool_share(self, market: Market) -> float:
        return 1 / members(market)


def members(market: Market) -> int:
    """Return the number of names that the baskets started with."""
    return int(np.count_nonzero(market.quotes.pool.nominal))


def basket_model(model: Model) -> Model:
    """Return the model for a basket. Raise if it has no law of the n-th default and its loss."""
    if model.recovery:
        raise PricingError(
            "a recovery_model gives the pool's loss at each date, but not what the n-th default "
            "pays; price baskets without it, or give them a fixed_recovery"
        )
    return replace(model, copula=model.copula.joint())


def basket_curves(
    baskets: Sequence[BasketContract], market: Market, model: Model, times: Floats, effort: Effort
) -> LossCurves:
    """Return the baskets' expected payments, and the chances that they have been triggered."""
    model = basket_model(model)
    pool, live = market.pool, 1.0 * (market.pool.nominal > 0)
    ranks = np.array([basket.rank for basket in baskets]) - (members(market) - live.sum())
    payouts = Exposures(pool.nominal * members(market), pool.lgd, pool.laws)
    curves = _curves_from_paths(ranks, payouts, market, model, times) or _curves_from_counts(
        ranks, payouts, market, model, times, effort
    )
    if market.conventions.legs == "continuous" and curves.lost.max() >= 1:
        raise PricingError("continuous legs need a basket to pay less than its notional")
    return curves


def _curves_from_counts(
    ranks: Floats, payouts: Exposures, market: Market, model: Model, times: Floats, effort: Effort
) -> LossCurves:
    """Return the curves as the mean loss times ``P(N >= k)``, plus a term for unequal losses."""
    live = payouts.nominal > 0
    points = np.union1d(ranks, ranks - 1)
    payoffs = 1.0 * (points == ranks[:, None]) - (points == ranks[:, None] - 1)
    counts = Layers(
        Exposures(live.astype(float), np.ones(len(live))), points, points.clip(0), payoffs
    )
    default = market.hazards.default_probabilities(times)
    paid = payouts.loss if effort.by_name else _losses_of_like_names(payouts, default, model)
    losses = paid[live] if live.any() else np.zeros(1)
    mean = float(losses.mean())
    terms = [Term(write_down(counts, default, model, effort), Rows(times), mean, 1.0)]
    if np.ptp(losses) > 1e-12 * mean:
        excess = (paid - mean) * live
        terms.append(_excess_paid(counts, excess, market, model, times, effort))
    curves = sum_terms(terms, (ranks >= 1).astype(float), 0.0)
    triggered = curves.written_down.clip(0, 1)
    lost = curves.lost.clip(losses.min() * triggered, losses.max() * triggered)
    return curves._replace(lost=lost, written_down=triggered)


def _losses_of_like_names(payouts: Exposures, default: Floats, model: Model) -> Floats:
    """Return each name's loss, averaged over the names that are as likely at every rank."""
    if len(set(default[-1].tolist())) == len(payouts.loss):
        return payouts.loss
    per_name_parameters = (
        [] if model.copula.per_name_parameters is None else [model.copula.per_name_parameters]
    )
    kind = np.unique(
        np.vstack([default, payouts.nominal > 0, *per_name_parameters]), axis=1, return_inverse=True
    )[1].ravel()
    return np.asarray((np.bincount(kind, payouts.loss) / np.bincount(kind))[kind], float)


def _excess_paid(
    counts: Layers, excess: Floats, market: Market, model: Model, times: Floats, effort: Effort
) -> Term:
    """Return the integral of the rate at which the k-th default pays more than the mean loss."""
    size, knots = float(np.abs(excess).max()), np.append(0.0, market.hazards.knots)
    exact = model.with_settings(method=BENCHMARK)
    # The difference divides the factor integral's error by the nudge.
    tight = effort._replace(allowed_error=max(effort.allowed_error * _NUDGE / size, 1e-13))
    panels = first_panels(market, float(times[-1]))
    for _ in range(_MOST_REFINEMENTS):
        nodes, to_nodes = panels.antiderivative()
        rows = Rows(nodes.repeat(2), np.tile([-_NUDGE, _NUDGE], len(nodes)), excess / size)
        nudged = write_down(counts, rows.default_probabilities(market.hazards), exact, tight)
        since_knot = rows.times - knots[np.searchsorted(knots, rows.times) - 1]
        to_nodes = (
            to_nodes.repeat(2, axis=1)
            * np.tile([-1, 1], len(nodes))
            * size
            / (2 * _NUDGE * since_knot)
        )
        term = Term(nudged, rows, panels.interpolation(times) @ to_nodes, 0.0)
        widths = np.array([panel.end - panel.start for panel in panels.panels])
        rough = (
            panels.errors(to_nodes @ nudged.values).max(axis=1) > effort.allowed_error * widths / 3
        )
        if not rough.any() or nudged.deviations is not None:
            break
        panels = panels.refined(rough)
    return term


def _curves_from_paths(
    ranks: Floats, payouts: Exposures, market: Market, model: Model, times: Floats
) -> LossCurves | None:
    """Return the curves by a method that follows the order of the defaults, or else None."""
    names, method = np.flatnonzero(payouts.nominal > 0), model.method
    running = (ranks >= 1) & (ranks <= len(names))
    if not (method.orders_defaults and running.any()):
        return None
    default = market.hazards.default_probabilities(times).take(names, axis=1)
    query = LossQuery(
        model.copula,
        default,
        names,
        payouts.take(names),
        ranks[running],
        np.empty(0),
        0.0,
        model.settings,
    )
    batches = method.nth_defaults(
        query, times, lambda nodes: market.hazards.integrated(nodes).take(names, axis=1)
    )
    by_batch = np.zeros((2, len(batches), len(times), len(ranks)))
    by_batch[1][..., running], by_batch[0][..., running] = np.dsplit(batches, 2)
    mean = by_batch.mean(axis=1)
    deviations = by_batch - mean[:, None]
    return LossCurves(mean[0], mean[1], (ranks >= 1).astype(float), 0.0, 0.0, (), (), deviations)
