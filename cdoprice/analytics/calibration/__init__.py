"""Fits a model so that each quoted tranche's terms are worth nothing."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter

from cdoprice.analytics.calibration.base import fit_base
from cdoprice.analytics.calibration.compound import fit_compound
from cdoprice.analytics.calibration.implied import fit_implied
from cdoprice.analytics.calibration.parametric import fit_parametric, fittable
from cdoprice.analytics.calibration.quotes import Quotes
from cdoprice.model.deal import NO_COPULA, Deal
from cdoprice.model.errors import PricingError
from cdoprice.model.ranges import choice
from cdoprice.pricing.price import checked, priced, with_fields
from cdoprice.pricing.results import PriceResult

_FITS = {"base": fit_base, "compound": fit_compound, "implied": fit_implied}


def calibrate(
    deal: Deal, model: str = "base", method: str | None = None, *, threads: int = 1
) -> PriceResult:
    """The deal's price under the fitted ``copula``, with each quote's ``residual_bp``.

    ``model`` is base, compound, implied, or a parametric copula's type. A tranche is a quote if
    it has ``running_bp``.
    """
    began = perf_counter()
    with checked(deal).located():
        spellings = [*_FITS, "base-correlation", "compound-correlation", *fittable()]
        name = choice(model, spellings, "model").removesuffix("-correlation")
        quotes = Quotes(deal, method, threads)
        fit = _FITS[name](quotes) if name in _FITS else fit_parametric(quotes, name)
        setup = quotes.whole_deal.but(fit.copula)
        if not setup.copula.consistent:
            setup.deal = replace(deal, baskets=())
        result = priced(setup, quotes.settings, began)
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
        warnings=(*(note for note in result.warnings if note != NO_COPULA), *fit.notes),
    )


def skews(deal: Deal, fitted: PriceResult) -> dict[str, PriceResult]:
    """A fit's own correlations; or else the base correlations of the quotes and of the model."""
    if any(t.base_correlation is not None for t in fitted.tranches):
        return {"Base correlation": fitted}
    if any(t.compound_correlations for t in fitted.tranches):
        return {"Compound correlation": fitted}
    at_model = [
        tranche
        if priced_as.fair_upfront is None
        else replace(tranche, upfront=priced_as.fair_upfront)
        for tranche, priced_as in zip(deal.tranches, fitted.tranches, strict=True)
    ]
    found = {}
    for label, tranches in (("the quotes", deal.tranches), ("the fitted model", at_model)):
        with suppress(PricingError):
            found[f"Base correlation of {label}"] = calibrate(replace(deal, tranches=tranches))
    return found
