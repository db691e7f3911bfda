"""Fits a model so that each quoted tranche's terms are worth nothing."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter

from cdoprice.analytics.calibration.base import fit_base
from cdoprice.analytics.calibration.compound import fit_compound
from cdoprice.analytics.calibration.implied import fit_implied
from cdoprice.analytics.calibration.parametric import fit_parametric, fittable
from cdoprice.analytics.calibration.quotes import Quotes
from cdoprice.errors import DealError, PricingError
from cdoprice.pricing.parts import checked, taken_apart
from cdoprice.pricing.reporting import price_result, with_fields
from cdoprice.pricing.results import PriceResult
from cdoprice.pricing.valuation import value
from cdoprice.terms.copula import Copula
from cdoprice.terms.deal import NO_COPULA, Deal
from cdoprice.terms.ranges import choice

_FITS = {"base": fit_base, "compound": fit_compound, "implied": fit_implied}
_FIRST_GUESS = Copula(correlation=0.3)


def calibrate(
    deal: Deal, model: str = "base", method: str | None = None, *, threads: int = 1
) -> PriceResult:
    """The deal's price under the fitted ``copula``, with each quote's ``residual_bp``.

    ``model`` is base, compound, implied, or a parametric copula's type. A contract is a quote if
    it has ``running_bp``; only a parametric copula is fitted to baskets.
    """
    began = perf_counter()
    with checked(deal).located():
        name = _model_name(model)
        parts = taken_apart(replace(deal, copula=_FIRST_GUESS), method, threads)
        quotes = Quotes(parts, with_baskets=name not in _FITS)
        fit = _FITS[name](quotes) if name in _FITS else fit_parametric(quotes, name)
        fitted = parts.model.with_copula(fit.copula)
        contracts = parts.contracts if fitted.copula.consistent else quotes.tranches
        result = price_result(parts, value(contracts, parts.market, fitted), began)
    columns = {
        "residual_bp": [
            1e4 * c.value / c.premium_leg if c.value is not None and c.premium_leg > 0 else None
            for c in result.contracts
        ]
    }
    result = with_fields(result, **columns)
    extras = zip(result.tranches, fit.fields or [{}] * len(result.tranches), strict=True)
    return replace(
        result,
        tranches=tuple(replace(tranche, **fields) for tranche, fields in extras),
        copula=fit.copula,
        warnings=(*(warning for warning in result.warnings if warning != NO_COPULA), *fit.warnings),
    )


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
