"""Calibrate a copula, so that each quoted contract is worth nothing at its quote."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any

from cdoprice.analytics.calibration.base import fit_base
from cdoprice.analytics.calibration.compound import fit_compound
from cdoprice.analytics.calibration.implied import fit_implied
from cdoprice.analytics.calibration.index_level import fit_index
from cdoprice.analytics.calibration.neighbour import Neighbour
from cdoprice.analytics.calibration.parametric import fit_parametric, fittable
from cdoprice.analytics.calibration.quotes import Fit, QuotedContracts
from cdoprice.analytics.price_result import price_result, with_fields
from cdoprice.copulas import copula_class
from cdoprice.errors import CdoPriceError, DealError, PricingError
from cdoprice.notices import NoticeKind, as_notice, of_kind
from cdoprice.pricing.valuation import Valuation, by_contract, value
from cdoprice.resolve.deal import ResolvedDeal, require_deal, resolve_deal
from cdoprice.resolve.deal_quotes import resolve_conventions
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
    """Fit a copula to the deal's quoted contracts, and price the deal under it.

    A contract is a quote if it has ``running_bp``, with or without an ``upfront``. One with a
    ``fixed_recovery`` is priced, but is not fitted. The deal's own copula is ignored, except for
    its ``sector_correlation``. A Gaussian or Student fit keeps that, and any other refuses it.

    Parameters
    ----------
    deal : Deal
        The pool, the market and the quotes.
    model : str, default "base"
        ``"base"`` bootstraps base correlations. ``"compound"`` finds each tranche's flat
        correlations. ``"implied"`` fits the distribution of the common factor. A parametric
        copula's type, such as ``"gaussian"`` or ``"nig"``, fits its parameters by least squares.
        Only a parametric copula is fitted to baskets.
    method : str, optional
        The pricing method. The default is the deal's own.
    threads : int, default 1
        The number of threads to use. It never changes the result.
    basis : {"index", "tranches"}, default "index"
        With ``"tranches"``, the index level is solved for too, and the quotes must cover 0-100%.

    Returns
    -------
    PriceResult
        The deal's prices under the fitted ``copula``. Each quote has a ``residual_bp``: its value
        to the protection buyer as a running spread in basis points, which is positive where the
        model's spread is above the quote. With ``basis="tranches"``, ``index_quotes`` holds the
        fitted index level.

    Raises
    ------
    DealError
        If an argument is invalid, or no contract is quoted.
    PricingError
        If no correlation can fit the quotes.

    Examples
    --------
    Quotes that were made at one flat correlation give that correlation back.

    >>> from dataclasses import replace
    >>> from cdoprice import Copula, Deal, Portfolio, Tranche, calibrate, price
    >>> pool = Portfolio(intensity=[0.01] * 100, recovery=0.4)
    >>> deal = Deal(pool, Copula(correlation=0.3), [Tranche(0, 0.03), Tranche(0.03, 0.07)])
    >>> quotes = [Tranche(t.attach, t.detach, t.break_even_bp) for t in price(deal).tranches]
    >>> fit = calibrate(replace(deal, tranches=quotes))
    >>> [round(tranche.base_correlation, 3) for tranche in fit.tranches]
    [0.3, 0.3]
    """
    return calibrate_next(deal, Neighbour(), model, method, threads=threads, basis=basis)


def calibrate_next(
    deal: Deal,
    neighbour: Neighbour,
    model: str = "base",
    method: str | None = None,
    *,
    threads: int = 1,
    basis: str = "index",
    diagnose: bool = True,
) -> PriceResult:
    """Calibrate as ``calibrate`` does, but start base correlations from the ``neighbour``'s.

    Without ``diagnose``, no search is made for the index level that would meet a missed quote.
    """
    began = perf_counter()
    with require_deal(deal).located():
        model_name = _parse_model(model)
        held = _held_parameters(deal.copula, model_name)
        deal, index = replace(deal, copula=_FIRST_GUESS), None
        if choice(basis, BASES, "basis") == "tranches":
            index = fit_index(
                resolve_deal(_with_index(deal, None), method, threads), deal.portfolio.index_quotes
            )
            deal = _with_index(deal, index)
        resolved = resolve_deal(deal, method, threads)
        followed = neighbour.follow(resolved) if model_name == "base" else None
        fit, valuations = followed or _fit_afresh(deal, resolved, model_name, held)
        if model_name == "base" and not followed:
            neighbour.remember(fit.copula)
        resolved = resolved._replace(
            warnings=_drop_outdated(resolved.warnings, index_is_fitted=bool(index))
        )
        result = price_result(resolved, valuations, began)
    contracts = by_contract(valuations, [valuation.contracts for valuation in valuations])
    residuals_bp = [
        1e4 * (priced.value or 0.0) / priced.premium_leg
        if contract.is_standard_quote and priced.premium_leg > 0
        else None
        for contract, priced in zip(contracts, result.contracts, strict=True)
    ]
    result = with_fields(result, residual_bp=residuals_bp)
    tranche_fields = zip(result.tranches, fit.fields or [{}] * len(result.tranches), strict=True)
    warnings = [*result.warnings, *fit.warnings]
    warnings += [
        f"{contract.label} is not a standard quote, so it was left out of the fit"
        for contract in resolved.contracts
        if contract.running_bp is not None and not contract.is_standard_quote
    ]
    if diagnose and not index and of_kind(fit.warnings, NoticeKind.QUOTE_FIXED_BY_OTHERS):
        warnings += _blame_index_level(deal, resolved)
    return replace(
        result,
        tranches=tuple(replace(tranche, **fields) for tranche, fields in tranche_fields),
        copula=fit.copula,
        index_quotes=index,
        warnings=tuple(warnings),
    )


def _held_parameters(copula: Copula, model_name: str) -> dict[str, Any]:
    """Return the parameters that the fit keeps: any correlations between sectors."""
    between_sectors = copula.parameters.get("sector_correlation", 1)
    if between_sectors == 1:
        return {}
    if model_name in _FITS or "sector_correlation" not in copula_class(model_name).parameters:
        raise DealError(
            f"the model {model_name} has one common factor, so its fit would lose the sectors; "
            "calibrate the model gaussian or student, or remove this key",
            "copula.sector_correlation",
        )
    return {"sector_correlation": between_sectors}


def _fit_afresh(
    deal: Deal, resolved: ResolvedDeal, model_name: str, held: Mapping[str, Any]
) -> tuple[Fit, list[Valuation]]:
    """Return the model's fit from no earlier one, and the deal's contracts priced under it."""
    quotes = QuotedContracts(resolved, with_baskets=model_name not in _FITS)
    try:
        if model_name in _FITS:
            fit = _FITS[model_name](quotes)
        else:
            fit = fit_parametric(quotes, model_name, held)
    except PricingError as error:
        causes = _blame_index_level(deal, resolved) if model_name == "base" else []
        raise PricingError("; ".join([str(error), *causes])) from None
    fitted = resolved.model.with_copula(fit.copula)
    # Base and compound correlations price tranches only, so baskets are left out.
    contracts = resolved.contracts if fitted.copula.consistent else quotes.tranches
    return fit, value(contracts, resolved.market, fitted)


def _drop_outdated(warnings: Sequence[str], index_is_fitted: bool) -> list[str]:
    """Return the deal's warnings, without those about what the fit has replaced."""
    notices = [n for n in map(as_notice, warnings) if n.kind is not NoticeKind.NO_COPULA]
    if not index_is_fitted:
        return list(notices)
    return [n.without_advice() for n in notices if n.kind is not NoticeKind.UNUSED_INDEX_QUOTES]


def _with_index(deal: Deal, index: IndexQuotes | None) -> Deal:
    """Return the deal with these index quotes in place of any index level that it states."""
    return replace(
        deal, portfolio=replace(deal.portfolio, index_quotes=index, index_spread_bp=None)
    )


def apply_fit(deal: Deal, result: PriceResult) -> Deal:
    """Return the deal with the copula, and any index level, that ``calibrate`` fitted."""
    assert result.copula
    deal = _with_index(deal, result.index_quotes) if result.index_quotes else deal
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
    if maturity == resolve_conventions(deal).maturity(deal.maturity, "maturity"):
        return deal
    tranches = [replace(t, maturity=t.maturity or deal.maturity) for t in deal.tranches]
    return replace(deal, maturity=maturity, tranches=tranches)


def _blame_index_level(deal: Deal, resolved: ResolvedDeal) -> list[str]:
    """Return a message that names the index level at which all quotes fit, if there is one."""
    try:
        index = fit_index(resolved, deal.portfolio.index_quotes)
    except CdoPriceError:
        return []
    levels = ", ".join(f"{bp:.2f} bp to {tenor_label(end)}" for end, bp in index.quoted[1].items())
    return [
        f"the index level is the cause: the quotes all fit with the index at {levels}, "
        "which --basis tranches solves for"
    ]


def _parse_model(spelling: str) -> str:
    """Return the name of the model to fit, from any of its accepted spellings."""
    spellings = [*_FITS, "base-correlation", "compound-correlation"]
    with suppress(DealError):
        return choice(spelling, spellings, "model").removesuffix("-correlation")
    return choice(spelling, [*spellings, *fittable()], "model")


def skews(deal: Deal, fitted: PriceResult) -> dict[str, PriceResult]:
    """Return the results whose correlations a plot of the fit shows, keyed by their legend.

    A base or compound fit shows its own correlations. Any other shows the base correlations of the
    quotes beside those of the fitted model's prices.
    """
    if any(t.base_correlation is not None for t in fitted.tranches):
        return {"Base correlation": fitted}
    if any(t.compound_correlations for t in fitted.tranches):
        return {"Compound correlation": fitted}
    deal = replace(apply_fit(deal, fitted), copula=_FIRST_GUESS, contracts=())
    upfronts = [
        t.quoted_upfront if deal.upfront_on == "outstanding" else t.fair_upfront
        for t in fitted.tranches[: len(deal.tranches)]
    ]
    quoted_at_model = [
        tranche if upfront is None else replace(tranche, upfront=upfront, price=None)
        for tranche, upfront in zip(deal.tranches, upfronts, strict=True)
    ]
    fits = {}
    for label, tranches in (("the quotes", deal.tranches), ("the fitted model", quoted_at_model)):
        with suppress(DealError, PricingError):
            fits[f"Base correlation of {label}"] = calibrate(replace(deal, tranches=tranches))
    return fits
