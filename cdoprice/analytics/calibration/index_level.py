"""The index level that a full set of tranche quotes implies, maturity by maturity.

The tranches' legs add up to the index's under any correlations. So the sum of their values, by
width, moves with the basis as the index does, but for a small part in their premium legs.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cdoprice.analytics.calibration.base import fit_skew
from cdoprice.analytics.calibration.quotes import base_tranche, span_of
from cdoprice.errors import DealError, PricingError
from cdoprice.market.basis import index_spreads
from cdoprice.market.market import Market
from cdoprice.market.quotes import Basis
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.valuation import Valuation, value
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.terms.copula import Copula
from cdoprice.terms.dates import Maturity, tenor_label
from cdoprice.terms.index_quotes import IndexQuotes
from cdoprice.terms.tranche import span_label

_MOST_ROUNDS = 12
_USUAL_COUPON_BP = 100.0


def fit_index(parts: ResolvedDeal, like: IndexQuotes | None) -> IndexQuotes:
    """Conventional spreads, at the coupon of ``like`` or else that of the quoted upfronts."""
    quoted = [c for c in parts.contracts if c.span and c.running_bp is not None]
    if not quoted:
        raise DealError("none is quoted, so they give no index basis", "tranches")
    ends = tuple(sorted({t.maturity for t in quoted}, key=parts.market.conventions.years))
    chains = [_covering([t for t in quoted if t.maturity == end], end) for end in ends]
    market = parts.market.requoted(index=Basis(ends, np.ones(len(ends))))
    for stretch, chain in enumerate(chains):
        market = _solved(value(chain, market, parts.model)[0], stretch)
    coupons = Counter(t.running_bp for t in quoted if t.upfront and t.running_bp)
    coupon = (
        like.coupon_bp if like else max(coupons, key=coupons.__getitem__, default=_USUAL_COUPON_BP)
    )
    recovery = like.recovery if like else IndexQuotes.recovery
    spreads = index_spreads(
        ends,
        coupon / 1e4,
        recovery,
        market.hazards,
        market.pool,
        market.conventions,
        market.discount,
    )
    return IndexQuotes(
        coupon, dict(zip(ends, (1e4 * spreads).tolist(), strict=True)), recovery=recovery
    )


def _covering(tranches: Sequence[Contract], end: Maturity) -> list[Contract]:
    """The most quotes that lie end to end from 0 to 100%. One for all of it is a last resort."""
    chains: dict[float, list[Contract]] = {0.0: []}
    slices = [t for t in tranches if not t.is_linear]
    for tranche in sorted(slices, key=lambda t: span_of(t)[0]):
        attach, detach = span_of(tranche)
        if (below := chains.get(round(attach, 9))) is not None:
            top = round(min(detach, 1.0), 9)
            chains[top] = max(chains.get(top, []), [*below, tranche], key=len)
    if 1.0 in chains:
        return chains[1.0]
    if len(slices) < len(tranches) and all(span_of(t)[1] < 1 for t in slices):
        return [next(t for t in tranches if t.is_linear)]
    gap = max(chains), min((a for a, _ in map(span_of, slices) if a > max(chains)), default=1.0)
    raise PricingError(
        "the index basis needs tranche quotes that cover 0-100%, but at "
        f"{tenor_label(end)} there is none for {span_label(*gap)}"
    )


def _solved(found: Valuation, stretch: int) -> Market:
    """Moves the basis and fits the skew in turn, until the top tranche's quote is met too."""
    widths = np.array([d - a for a, d in map(span_of, found.contracts)])
    skew: dict[float, float] = {}
    for _ in range(_MOST_ROUNDS):
        allowed = found.model.settings.tolerance_bp / 2e5 * widths[-1] * found.premium_leg[-1]
        gap = float(widths @ found.values)
        if abs(gap) <= allowed and (skew or len(widths) == 1):
            return found.market
        found = found._replace(market=_without_gap(found, gap, stretch, allowed))
        if len(widths) > 1:
            skew = fit_skew(found, [], skew)
            found = found._replace(
                model=found.model.with_copula(Copula("base-correlation", correlations=skew))
            )
        found = found.again()
    raise PricingError(
        f"the index basis at {tenor_label(found.contracts[0].maturity)} does not settle"
    )


def _without_gap(found: Valuation, gap: float, stretch: int, allowed: float) -> Market:
    """The basis at which the index's value, at the top tranche's coupon, is less by the gap."""
    basis, top = found.market.basis, found.contracts[-1]
    assert basis
    whole = found._replace(contracts=[replace(base_tranche(top, 1.0), upfront=0.0)])

    def at(factor: float) -> Valuation:
        factors = np.where(np.arange(len(basis.factors)) < stretch, basis.factors, factor)
        return whole.again(found.market.requoted(index=basis._replace(factors=factors)))

    before = float(basis.factors[stretch])
    now, wanted = 1.01 * before, at(before).values[0] - gap
    for _ in range(30):
        moved = at(now)
        left = moved.values[0] - wanted
        if abs(left) <= allowed / 10:
            return moved.market
        if left == gap:
            break
        before, now, gap = (
            now,
            min(max(now - left * (now - before) / (left - gap), now / 4), 4 * now),
            left,
        )
    raise PricingError(
        f"no index basis meets the tranche quotes at {tenor_label(top.maturity)}: "
        + ("they need a negative intensity" if gap > 0 else "no intensity is high enough")
    )
