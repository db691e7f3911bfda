"""Fits a model so that each quoted tranche's terms are worth nothing."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

from cdoprice.analytics.calibration.base import fit_base
from cdoprice.analytics.calibration.compound import fit_compound
from cdoprice.analytics.calibration.implied import fit_implied
from cdoprice.analytics.calibration.index_level import fit_index
from cdoprice.analytics.calibration.parametric import fit_parametric, fittable
from cdoprice.analytics.calibration.quotes import QuotedContracts
from cdoprice.analytics.price_result import price_result, with_fields
from cdoprice.errors import CdoPriceError, DealError, PricingError
from cdoprice.notices import NoticeKind, as_notice, of_kind
from cdoprice.pricing.valuation import value
from cdoprice.resolve.deal import ResolvedDeal, checked, resolve_deal
from cdoprice.resolve.deal_quotes import conventions_of
from cdoprice.resolve.skew_maturity import find_skew_maturity, states_maturity
from cdoprice.results.prices import PriceResult
from cdoprice.terms.copula import Copula, is_surface
from cdoprice.terms.dates import tenor_label
from cdoprice.terms.deal import Deal
from cdoprice.terms.index_quotes import IndexQuotes
from cdoprice.terms.ranges import choice

BASES = ("index", "tranches")
_FITS = {"base": fit_base, "compound": fit_compound, "implied": fit_implied}
_FIRST_GUESS = Copula(correlation=0.3)


def calibrate(
    deal: Deal,
    model: str = "base",
    method: str | None = None,
    *,
    threads: int = 1,
    basis: str = "index",
) -> PriceResult:
    """The deal's price under the fitted ``copula``, with each quote's ``residual_bp``.

    ``model`` is base, compound, implied, or a parametric copula's type. A contract is a quote if
    it has ``running_bp``; only a parametric copula is fitted to baskets. With ``basis="tranches"``
    the ``index_quotes`` are fitted too.
    """
    began = perf_counter()
    with checked(deal).located():
        name = _model_name(model)
        deal, index = replace(deal, copula=_FIRST_GUESS), None
        if choice(basis, BASES, "basis") == "tranches":
            index = fit_index(
                resolve_deal(with_index(deal, None), method, threads), deal.portfolio.index_quotes
            )
            deal = with_index(deal, index)
        parts = resolve_deal(deal, method, threads)
        quotes = QuotedContracts(parts, with_baskets=name not in _FITS)
        try:
            fit = _FITS[name](quotes) if name in _FITS else fit_parametric(quotes, name)
        except PricingError as error:
            level = _level_warnings(deal, parts) if name == "base" else []
            raise PricingError("; ".join([str(error), *level])) from None
        fitted = parts.model.with_copula(fit.copula)
        contracts = parts.contracts if fitted.copula.consistent else quotes.tranches
        parts = parts._replace(warnings=_still_true(parts.warnings, index_is_fitted=bool(index)))
        result = price_result(parts, value(contracts, parts.market, fitted), began)
    columns = {
        "residual_bp": [
            1e4 * c.value / c.premium_leg if c.value is not None and c.premium_leg > 0 else None
            for c in result.contracts
        ]
    }
    result = with_fields(result, **columns)
    extras = zip(result.tranches, fit.fields or [{}] * len(result.tranches), strict=True)
    warnings = [*result.warnings, *fit.warnings]
    if not index and of_kind(fit.warnings, NoticeKind.QUOTE_FIXED_BY_OTHERS):
        warnings += _level_warnings(deal, parts)
    return replace(
        result,
        tranches=tuple(replace(tranche, **fields) for tranche, fields in extras),
        copula=fit.copula,
        index_quotes=index,
        warnings=tuple(warnings),
    )


def _still_true(warnings: Sequence[str], index_is_fitted: bool) -> list[str]:
    """Return the deal's warnings, without those about what the fit has replaced."""
    notices = [n for n in map(as_notice, warnings) if n.kind is not NoticeKind.NO_COPULA]
    if not index_is_fitted:
        return list(notices)
    return [n.without_advice() for n in notices if n.kind is not NoticeKind.UNUSED_INDEX_QUOTES]


def with_index(deal: Deal, index: IndexQuotes | None) -> Deal:
    return replace(
        deal, portfolio=replace(deal.portfolio, index_quotes=index, index_spread_bp=None)
    )


def fitted_deal(deal: Deal, result: PriceResult) -> Deal:
    """The deal with everything that was fitted."""
    assert result.copula
    deal = with_index(deal, result.index_quotes) if result.index_quotes else deal
    baskets = deal.baskets if result.baskets else ()
    deal = replace(deal, copula=result.copula, method=result.method, baskets=baskets)
    return _move_to_skew_maturity(deal)


def _move_to_skew_maturity(deal: Deal) -> Deal:
    """Replace a default maturity by that of the fitted skew, leaving every price as it is.

    A maturity that is also the tenor of the pool's quotes must stay. The tranche quotes then say
    when the skew matures.
    """
    pool, skew = deal.portfolio, deal.copula.parameters.get("correlations")
    if deal.copula.type != "base-correlation" or not skew or is_surface(skew):
        return deal
    names_use_maturity = pool.tenors is None and pool.intensity is None
    if states_maturity(deal) or names_use_maturity or pool.index_spread_bp is not None:
        return deal
    maturity = find_skew_maturity(deal, skew)
    if maturity == conventions_of(deal).maturity(deal.maturity, "maturity"):
        return deal
    tranches = [replace(t, maturity=t.maturity or deal.maturity) for t in deal.tranches]
    return replace(deal, maturity=maturity, tranches=tranches)


def _level_warnings(deal: Deal, parts: ResolvedDeal) -> list[str]:
    """If the quotes cover the whole structure and fit at another index level, says which."""
    try:
        index = fit_index(parts, deal.portfolio.index_quotes)
    except CdoPriceError:
        return []
    levels = ", ".join(f"{bp:.2f} bp to {tenor_label(end)}" for end, bp in index.quoted[1].items())
    return [
        f"the index level is the cause: the quotes all fit with the index at {levels}, "
        "which --basis tranches solves for"
    ]


def _model_name(word: str) -> str:
    spellings = [*_FITS, "base-correlation", "compound-correlation"]
    with suppress(DealError):
        return choice(word, spellings, "model").removesuffix("-correlation")
    return choice(word, [*spellings, *fittable()], "model")


def skews(deal: Deal, fitted: PriceResult) -> dict[str, PriceResult]:
    """A fit's own correlations; or else the base correlations of the quotes and of the model."""
    if any(t.base_correlation is not None for t in fitted.tranches):
        return {"Base correlation": fitted}
    if any(t.compound_correlations for t in fitted.tranches):
        return {"Compound correlation": fitted}
    deal = fitted_deal(deal, fitted)
    upfronts = [
        t.quoted_upfront if deal.upfront_on == "outstanding" else t.fair_upfront
        for t in fitted.tranches
    ]
    at_model = [
        tranche if upfront is None else replace(tranche, upfront=upfront, price=None)
        for tranche, upfront in zip(deal.tranches, upfronts, strict=True)
    ]
    found = {}
    for label, tranches in (("the quotes", deal.tranches), ("the fitted model", at_model)):
        with suppress(DealError, PricingError):
            found[f"Base correlation of {label}"] = calibrate(replace(deal, tranches=tranches))
    return found
