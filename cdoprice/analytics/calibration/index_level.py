"""Find the index level that a full set of tranche quotes implies, maturity by maturity.

Under any correlations, the legs of tranches that cover 0-100% add up to those of the index. So the
sum of the quotes' values, weighted by width, moves with the index basis almost as the index's
value does. The small remainder comes from their different coupons, and iteration removes it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cdoprice.analytics.calibration.base import fit_skew
from cdoprice.analytics.calibration.quotes import base_tranche, require_like_terms, span_of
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


def fit_index(resolved: ResolvedDeal, stated_index: IndexQuotes | None) -> IndexQuotes:
    """Return the index's conventional spreads at which all of the tranche quotes can be fitted.

    The coupon is that of ``stated_index``, or else the commonest among the upfront quotes.
    """
    quoted = [c for c in resolved.contracts if c.span and c.is_standard_quote]
    if not quoted:
        raise DealError("none is quoted, so they give no index basis", "tranches")
    require_like_terms(quoted)
    maturities = tuple(sorted({t.maturity for t in quoted}, key=resolved.market.conventions.years))
    structures = [
        _find_capital_structure([t for t in quoted if t.maturity == maturity], maturity)
        for maturity in maturities
    ]
    market = resolved.market.requoted(index=Basis(maturities, np.ones(len(maturities))))
    for maturity_index, structure in enumerate(structures):
        market = _solve_basis(value(structure, market, resolved.model)[0], maturity_index)
    if stated_index:
        coupon_bp, recovery = stated_index.coupon_bp, stated_index.recovery
    else:
        counts = Counter(t.running_bp for t in quoted if t.upfront and t.running_bp)
        coupon_bp = counts.most_common(1)[0][0] if counts else _USUAL_COUPON_BP
        recovery = IndexQuotes.recovery
    spreads = index_spreads(
        maturities,
        coupon_bp / 1e4,
        recovery,
        market.hazards,
        market.pool,
        market.conventions,
        market.discount,
    )
    spreads_bp = dict(zip(maturities, (1e4 * spreads).tolist(), strict=True))
    return IndexQuotes(coupon_bp, spreads_bp, recovery=recovery)


def _find_capital_structure(tranches: Sequence[Contract], maturity: Maturity) -> list[Contract]:
    """Return the longest chain of quotes that lie end to end from 0 to 100%.

    A single 0-100% quote serves only if no other tranche reaches 100%.
    """
    longest_chain_to: dict[float, list[Contract]] = {0.0: []}
    slices = [tranche for tranche in tranches if not tranche.is_linear]
    for tranche in sorted(slices, key=lambda t: span_of(t)[0]):
        attach, detach = span_of(tranche)
        below = longest_chain_to.get(round(attach, 9))
        if below is not None:
            top = round(min(detach, 1.0), 9)
            longest_chain_to[top] = max(longest_chain_to.get(top, []), [*below, tranche], key=len)
    if 1.0 in longest_chain_to:
        return longest_chain_to[1.0]
    spans = [span_of(tranche) for tranche in slices]
    if len(slices) < len(tranches) and all(detach < 1 for _, detach in spans):
        return [next(tranche for tranche in tranches if tranche.is_linear)]
    gap_start = max(longest_chain_to)
    gap_end = min((attach for attach, _ in spans if attach > gap_start), default=1.0)
    raise PricingError(
        "the index basis needs tranche quotes that cover 0-100%, but at "
        f"{tenor_label(maturity)} there is none for {span_label(gap_start, gap_end)}"
    )


def _solve_basis(valuation: Valuation, maturity_index: int) -> Market:
    """Return the market whose basis at this maturity lets every quote of the structure fit.

    The basis and the skew are fitted in turn, until the top tranche's quote is met too.
    """
    widths = np.array([detach - attach for attach, detach in map(span_of, valuation.contracts)])
    skew: dict[float, float] = {}
    for _ in range(_MOST_ROUNDS):
        # Once the skew is fitted, the top tranche bears the whole gap. It may miss its quote by a
        # twentieth of the tolerance.
        tolerance_bp = valuation.model.settings.tolerance_bp
        allowed_gap = tolerance_bp / 2e5 * widths[-1] * valuation.premium_leg[-1]
        gap = float(widths @ valuation.values)
        if abs(gap) <= allowed_gap and (skew or len(widths) == 1):
            return valuation.market
        market = _close_gap(valuation, gap, maturity_index, allowed_gap)
        valuation = valuation._replace(market=market)
        if len(widths) > 1:
            skew = fit_skew(valuation, warnings=[], guesses=skew)
            model = valuation.model.with_copula(Copula("base-correlation", correlations=skew))
            valuation = valuation._replace(model=model)
        valuation = valuation.again()
    raise PricingError(
        f"the index basis at {tenor_label(valuation.contracts[0].maturity)} does not settle"
    )


def _close_gap(valuation: Valuation, gap: float, maturity_index: int, allowed_gap: float) -> Market:
    """Return the market whose basis lowers the index's value by ``gap``, found by secant steps.

    The index is valued at the top tranche's coupon. Factors of earlier maturities do not move.
    """
    basis, top = valuation.market.basis, valuation.contracts[-1]
    assert basis
    index = valuation._replace(contracts=[replace(base_tranche(top, 1.0), upfront=0.0)])
    is_earlier = np.arange(len(basis.factors)) < maturity_index

    def value_index(factor: float) -> Valuation:
        factors = np.where(is_earlier, basis.factors, factor)
        return index.again(valuation.market.requoted(index=basis._replace(factors=factors)))

    previous_factor = float(basis.factors[maturity_index])
    target = value_index(previous_factor).values[0] - gap
    factor, previous_gap = 1.01 * previous_factor, gap
    for _ in range(30):
        trial = value_index(factor)
        gap = trial.values[0] - target
        if abs(gap) <= allowed_gap / 10:
            return trial.market
        if gap == previous_gap:
            break
        step = gap * (factor - previous_factor) / (gap - previous_gap)
        previous_factor, previous_gap = factor, gap
        factor = min(max(factor - step, factor / 4), 4 * factor)
    cause = "they need a negative intensity" if gap > 0 else "no intensity is high enough"
    raise PricingError(
        f"no index basis meets the tranche quotes at {tenor_label(top.maturity)}: {cause}"
    )
