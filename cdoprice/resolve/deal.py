"""Resolve a deal into its contracts, its market and its model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from cdoprice.errors import DealError
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation, value
from cdoprice.resolve.contracts import check_contracts, contracts_of, upfront_warnings
from cdoprice.resolve.deal_model import Mapped
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.resolve.market import resolve_market, resolve_names
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal

# The code for tapes is loaded only for a tape, so that other deals start sooner.
if TYPE_CHECKING:
    from cdoprice.loans.tranches import Tape


class ResolvedDeal(NamedTuple):
    """A deal's name and contracts, followed by the fields of its ``ResolvedMarket``.

    A deal on loans has a ``tape``. Its market and model are then those of the borrowers.
    """

    name: str
    contracts: Sequence[Contract]
    market: Market
    model: Model
    maturity: Maturity
    amortises: bool
    warnings: Sequence[str]
    mapped: Mapped | None
    tape: "Tape | None" = None

    def valuations(self) -> list[Valuation]:
        """Return one valuation for each kind of contract."""
        if self.tape:
            from cdoprice.loans.valuation import value_tape

            return value_tape(self.contracts, self.market, self.model, self.tape)
        return value(self.contracts, self.market, self.model)


def require_deal(deal: Deal) -> Deal:
    """Return the argument of a public function, or raise an error if it is not a ``Deal``."""
    if not isinstance(deal, Deal):
        raise DealError(f"expected a Deal, not a {type(deal).__name__}; load_deal makes one")
    return deal


def resolve_any_deal(deal: Deal, method: str | None = None, threads: int = 1) -> ResolvedDeal:
    """Return the resolved deal, whether it is on a loan tape or not."""
    if not deal.portfolio.loans:
        return resolve_deal(deal, method, threads)
    from cdoprice.resolve.tape import check_tape_deal, choose_tape_method, resolve_tape

    check_tape_deal(deal)
    method, warnings = choose_tape_method(deal, method)
    resolved = resolve_names(deal, (), method, threads)
    resolved = resolved._replace(warnings=[*resolved.warnings, *warnings])
    contracts = contracts_of(deal, resolved.market.conventions, resolved.maturity)
    tape = resolve_tape(deal, resolved.market.hazards, resolved.model)
    return ResolvedDeal(deal.name, contracts, *resolved, tape)


def resolve_deal(deal: Deal, method: str | None = None, threads: int = 1) -> ResolvedDeal:
    """Return all that is needed to price a deal that has no tape. ``method`` is an override."""
    conventions = resolve_conventions(deal)
    contracts = contracts_of(deal, conventions, conventions.maturity(deal.maturity, "maturity"))
    resolved = resolve_market(deal, [contract.maturity for contract in contracts], method, threads)
    check_contracts(deal, resolved.market, resolved.model)
    if resolved.market.quotes.defaulted and "upfront_on" in deal.unstated:
        warnings = [*resolved.warnings, *upfront_warnings(deal, contracts, resolved.market)]
        resolved = resolved._replace(warnings=warnings)
    return ResolvedDeal(deal.name, contracts, *resolved)
