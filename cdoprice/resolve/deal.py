"""Resolve a deal into its contracts, its market and its model."""

from collections.abc import Sequence
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.resolve.contracts import check_contracts, contracts_of, upfront_warnings
from cdoprice.resolve.deal_model import Mapped
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.resolve.market import resolve_market
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal


class ResolvedDeal(NamedTuple):
    """A deal's name and contracts, followed by the fields of its ``ResolvedMarket``."""

    name: str
    contracts: Sequence[Contract]
    market: Market
    model: Model
    maturity: Maturity
    amortises: bool
    warnings: Sequence[str]
    mapped: Mapped | None


def require_deal(deal: Deal) -> Deal:
    """Return the argument of a public function, or raise an error if it is not a ``Deal``."""
    if not isinstance(deal, Deal):
        raise DealError(f"expected a Deal, not a {type(deal).__name__}; load_deal makes one")
    return deal


def resolve_deal(deal: Deal, method: str | None = None, threads: int = 1) -> ResolvedDeal:
    """Return all that is needed to price the deal. ``method`` overrides the deal's."""
    conventions = resolve_conventions(deal)
    contracts = contracts_of(deal, conventions, conventions.maturity(deal.maturity, "maturity"))
    resolved = resolve_market(deal, [contract.maturity for contract in contracts], method, threads)
    check_contracts(deal, resolved.market, resolved.model)
    if resolved.market.quotes.defaulted and "upfront_on" in deal.unstated:
        warnings = [*resolved.warnings, *upfront_warnings(deal, contracts, resolved.market)]
        resolved = resolved._replace(warnings=warnings)
    return ResolvedDeal(deal.name, contracts, *resolved)
