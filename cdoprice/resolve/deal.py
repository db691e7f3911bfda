"""A deal taken apart into contracts, a market and a model. Nothing below here sees a ``Deal``."""

from collections.abc import Sequence
from typing import NamedTuple

from cdoprice import kernels
from cdoprice.engines import WITH_RECOVERY_MODEL, method_name
from cdoprice.engines.base import Settings
from cdoprice.errors import DealError, PricingError
from cdoprice.market.basis import basis_warnings
from cdoprice.market.market import Market, build_market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.resolve.bespoke_recovery import choose_recovery_model
from cdoprice.resolve.contracts import contracts_of, upfront_warnings
from cdoprice.resolve.deal_model import Mapped, mapped_copula, model_of
from cdoprice.resolve.deal_quotes import quotes_of
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal

_NO_KERNELS = "the C kernels are not built, so cdoprice runs on NumPy: as accurate, but slower"


class ResolvedDeal(NamedTuple):
    """``contracts`` are the tranches and then the baskets. ``warnings`` go with any result.

    ``mapped`` is the copula to report, where it is not the one that the user gave.
    """

    name: str
    contracts: Sequence[Contract]
    market: Market
    model: Model
    maturity: Maturity
    amortises: bool
    warnings: Sequence[str]
    mapped: Mapped | None


def checked(deal: Deal) -> Deal:
    if not isinstance(deal, Deal):
        raise DealError(f"expected a Deal, not a {type(deal).__name__}; load_deal makes one")
    return deal


def resolve_deal(
    deal: Deal,
    method: str | None = None,
    threads: int = 1,
    contracts: Sequence[Contract] | None = None,
) -> ResolvedDeal:
    """``contracts`` stand in for the deal's own."""
    asked = (
        method_name(deal.method) if method is None else method_name(method, "the method asked for")
    )
    settings = Settings(
        asked, deal.tolerance_bp, deal.stein_threshold, deal.paths, deal.seed, threads
    )
    warnings = [*deal.warnings] if kernels.BUILT else [_NO_KERNELS, *deal.warnings]
    quotes, maturity = quotes_of(deal, warnings)
    market = build_market(quotes)
    if market.basis:
        key = (
            "portfolio.index_quotes" if deal.portfolio.index_quotes else "portfolio.index_spread_bp"
        )
        warnings += [deal.placed(key, text) for text in basis_warnings(market.basis)]
    contracts = contracts_of(deal, market.conventions, maturity) if contracts is None else contracts
    mapped = mapped_copula(deal, market, maturity, [c.maturity for c in contracts], settings)
    index = deal.copula.parameters.get("index")
    if isinstance(index, Deal) and len({index.valuation_date, deal.valuation_date} - {None}) > 1:
        text = (
            f"its valuation_date is {index.valuation_date}, and this deal's {deal.valuation_date}"
        )
        warnings.append(deal.placed("copula.index", text))
    if mapped:
        warnings += [deal.placed("copula.index", text) for text in mapped.warnings]
    warnings += _check_recovery_model(deal, asked)
    model = model_of(deal, mapped.copula if mapped else deal.copula, market, settings)
    if quotes.defaulted and "upfront_on" in deal.unstated:
        warnings += upfront_warnings(deal, contracts, market)
    return ResolvedDeal(
        deal.name, contracts, market, model, maturity, deal.amortises, warnings, mapped
    )


def _check_recovery_model(deal: Deal, method: str) -> list[str]:
    """Return the warning, if any, that a bespoke pool's recovery model calls for."""
    recovery = choose_recovery_model(deal)
    if recovery.inherited and method not in WITH_RECOVERY_MODEL:
        raise PricingError(
            f"the method {method} cannot take the recovery_model that the index's correlations go "
            "with; use exact, gauss or monte-carlo"
        )
    return [deal.placed("copula.index", recovery.warning)] if recovery.warning else []
