"""Resolve a deal's market and model. Neither needs a contract."""

from collections.abc import Sequence
from typing import NamedTuple

from cdoprice import kernels
from cdoprice.engines import WITH_RECOVERY_MODEL, method_name
from cdoprice.engines.base import Settings
from cdoprice.errors import DealError, PricingError
from cdoprice.market.basis import basis_warnings
from cdoprice.market.market import Market, build_market
from cdoprice.pricing.model import Model
from cdoprice.resolve.bespoke_recovery import choose_recovery_model
from cdoprice.resolve.deal_model import Mapped, build_model, map_index_copula
from cdoprice.resolve.deal_quotes import resolve_quotes
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal

_NO_KERNELS = "the C kernels are not built, so cdoprice runs on NumPy: as accurate, but slower"


class ResolvedMarket(NamedTuple):
    """A market and the model to value contracts on it. ``warnings`` go with any result.

    ``maturity`` is the deal's own. ``mapped`` is a bespoke pool's copula, mapped from its index.
    """

    market: Market
    model: Model
    maturity: Maturity
    amortises: bool
    warnings: Sequence[str]
    mapped: Mapped | None


def resolve_market(
    deal: Deal, maturities: Sequence[Maturity] = (), method: str | None = None, threads: int = 1
) -> ResolvedMarket:
    """Return the deal's market and model. ``method`` overrides the deal's.

    An index's surface is mapped to a bespoke pool at ``maturities``, or else at the deal's own.
    """
    refuse_tape(deal)
    return resolve_names(deal, maturities, method, threads)


def refuse_tape(deal: Deal) -> None:
    """Raise a ``DealError`` if the deal is on a loan tape, for a job that needs market quotes."""
    if deal.portfolio.loans:
        cause = (
            "is a loan tape, which has no market quotes to fit, hedge or move; price, compare, "
            "loss and risk take a tape"
        )
        raise DealError(cause, "portfolio").placed(deal.origins)


def resolve_names(
    deal: Deal, maturities: Sequence[Maturity], method: str | None, threads: int
) -> ResolvedMarket:
    """Return the market and model of the deal's names. A tape's names are its borrowers."""
    if method is None:
        method = method_name(deal.method)
    else:
        method = method_name(method, "the method asked for")
    settings = Settings(
        method, deal.tolerance_bp, deal.stein_threshold, deal.paths, deal.seed, threads
    )
    warnings = [*deal.warnings] if kernels.BUILT else [_NO_KERNELS, *deal.warnings]
    quotes, maturity = resolve_quotes(deal, warnings)
    market = build_market(quotes)
    if market.basis:
        key = "index_quotes" if deal.portfolio.index_quotes else "index_spread_bp"
        warnings += [deal.placed(f"portfolio.{key}", text) for text in basis_warnings(market.basis)]
    mapped = map_index_copula(deal, market, maturity, maturities, settings)
    if mapped:
        about_index = [*_check_index_date(deal), *mapped.warnings, *_check_recovery(deal, method)]
        warnings += [deal.placed("copula.index", text) for text in about_index]
    model = build_model(deal, mapped.copula if mapped else deal.copula, market, settings)
    return ResolvedMarket(market, model, maturity, deal.amortises, warnings, mapped)


def _check_index_date(deal: Deal) -> list[str]:
    """Return a warning if a bespoke pool and its index are of different days."""
    day, index_day = deal.valuation_date, deal.copula.parameters["index"].valuation_date
    if day and index_day and day != index_day:
        return [f"its valuation_date is {index_day}, and this deal's {day}"]
    return []


def _check_recovery(deal: Deal, method: str) -> list[str]:
    """Return the warning, if any, that a bespoke pool's recovery model calls for."""
    recovery = choose_recovery_model(deal)
    if recovery.inherited and method not in WITH_RECOVERY_MODEL:
        raise PricingError(
            f"the method {method} cannot take the recovery_model that the index's correlations go "
            "with; use exact, gauss or monte-carlo"
        )
    return [recovery.warning] if recovery.warning else []
