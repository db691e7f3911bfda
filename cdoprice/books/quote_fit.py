"""Check how closely a market's model reprices the market's own tranche quotes."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from cdoprice.analytics.calibration.quotes import quotes_in
from cdoprice.errors import CdoPriceError, MaturedError
from cdoprice.measures.one_pass import one_pass_model
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, standard_errors, value
from cdoprice.recoveries.levels import largest_total
from cdoprice.resolve.contracts import contracts_of
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.resolve.market import resolve_market
from cdoprice.terms.deal import Deal
from cdoprice.terms.tranche import Tranche

_STANDARD_COUPONS_BP = (0, 25, 100, 300, 500, 1000)
# A smaller residual may come from rounded correlations, or from sampling.
_LEAST_MISS_BP, _LEAST_MISS_SHARE, _STANDARD_ERRORS = 1.0, 0.005, 3.0


class QuoteFit(NamedTuple):
    """How closely a market's model reprices its quotes.

    ``largest_residual_bp`` is an absolute running spread, or None if nothing is quoted.
    """

    largest_residual_bp: float | None
    warnings: Sequence[str]


class _Residual(NamedTuple):
    """The gap between one contract's quote and its model price.

    ``is_miss`` is true if the residual is material and a calibration would remove it.
    """

    contract: Contract
    size_bp: float
    is_miss: bool


def check_quote_fit(deal: Deal) -> QuoteFit:
    """Reprice the deal's tranche quotes by the method that a book uses.

    A bespoke pool's index is checked too, if the pool takes its correlations from there.
    """
    fit = _fit_of(deal)
    index = deal.copula.parameters.get("index")
    if not isinstance(index, Deal):
        return fit
    index_skew = index.copula.parameters.get("correlations")
    if deal.copula.parameters.get("correlations", index_skew) != index_skew:
        return fit
    from_index = [f"in the index that it maps from: {text}" for text in _fit_of(index).warnings]
    return fit._replace(warnings=[*fit.warnings, *from_index])


def _fit_of(deal: Deal) -> QuoteFit:
    """Return the fit to one deal's quotes, with a warning if a calibration would improve it."""
    try:
        with deal.located():
            if not (contracts := running_contracts(deal, filter(_is_quote, deal.tranches))):
                return QuoteFit(None, [])
            resolved = resolve_market(deal, [contract.maturity for contract in contracts])
            model, _ = one_pass_model(resolved.model)
            valuations = value(contracts, resolved.market, model)
    except CdoPriceError as error:
        return QuoteFit(None, [f"the model could not be checked against its quotes: {error}"])
    residuals = [residual for valuation in valuations for residual in _residuals(valuation)]
    largest = max((residual.size_bp for residual in residuals), default=None)
    if not (misses := [residual for residual in residuals if residual.is_miss]):
        return QuoteFit(largest, [])
    worst, method = max(misses, key=lambda miss: miss.size_bp), model.settings.method
    method_option = f" --method {method}" if method != resolved.model.settings.method else ""
    to_fit = deal.copula.type if "sector_correlation" in deal.copula.parameters else "base"
    warning = (
        f"the {deal.copula.type} copula misses {len(misses)} of the market's {len(residuals)} "
        f"tranche quotes, by up to {worst.size_bp:,.1f} bp of running spread "
        f"({worst.contract.label} to {worst.contract.maturity}), so values and hedges are off "
        f"the market; run cdoprice calibrate --model {to_fit}{method_option} --output FILE on "
        "it, and use that file"
    )
    return QuoteFit(largest, [warning])


def _is_quote(tranche: Tranche) -> bool:
    """Return whether a tranche states a market price.

    A notional or a fixed recovery marks a position, and a standard coupon alone states no price.
    """
    if tranche.running_bp is None or tranche.notional is not None:
        return False
    if tranche.fixed_recovery is not None:
        return False
    has_upfront = bool(tranche.upfront) or tranche.price is not None
    return has_upfront or tranche.running_bp not in _STANDARD_COUPONS_BP


def running_contracts(deal: Deal, tranches: Iterable[Tranche]) -> list[Contract]:
    """Return the contracts of those of these tranches of the deal that have not matured."""
    conventions, running = resolve_conventions(deal), []
    for tranche in tranches:
        with suppress(MaturedError):
            conventions.maturity(tranche.maturity or deal.maturity, "tranches.maturity")
            running.append(tranche)
    if not running:
        return []
    quotes_only = replace(deal, tranches=running, baskets=(), contracts=())
    return contracts_of(quotes_only, conventions, conventions.maturity(deal.maturity, "maturity"))


def _residuals(valuation: Valuation) -> Iterator[_Residual]:
    """Yield a residual for each quote of one maturity that defaults have not wiped out."""
    spans = [contract.span for contract in valuation.contracts if contract.span]
    errors, largest_loss = standard_errors(valuation), _largest_loss(valuation)
    for at, (span, quote) in enumerate(zip(spans, quotes_in(valuation), strict=True)):
        default_leg = float(valuation.default_leg[at])
        premium_leg = float(valuation.premium_leg[at])
        if premium_leg <= NO_PREMIUM:
            continue
        size_bp = abs(quote.residual_bp(default_leg, premium_leg))
        allowed_bp = max(_LEAST_MISS_BP, _LEAST_MISS_SHARE * 1e4 * abs(default_leg) / premium_leg)
        if errors is not None:
            allowed_bp += _STANDARD_ERRORS * 1e4 * float(errors[at])
        is_miss = size_bp > allowed_bp and _sets_a_correlation(span, spans, largest_loss)
        yield _Residual(quote.contract, size_bp, is_miss)


def _largest_loss(valuation: Valuation) -> float:
    """Return the pool's loss if every name defaults."""
    market, recovery = valuation.market, valuation.model.recovery
    if recovery:
        return market.lost + largest_total(market.pool, market.pool.nominal > 0, recovery, False)
    return market.lost + float(market.pool.worst.sum())


def _sets_a_correlation(
    span: tuple[float, float], quoted: Sequence[tuple[float, float]], largest_loss: float
) -> bool:
    """Return whether a base correlation is left to fit this quote, once the others are fitted.

    For example, the tranches below it and the index level fix the top of a whole capital structure.
    """
    attach, detach = span
    if detach < largest_loss * (1 - 1e-12):
        return not any(high == detach and low < attach for low, high in quoted)
    highest_fitted = max((high for _, high in quoted if high < largest_loss), default=0.0)
    return highest_fitted < attach < largest_loss
