"""Resolve a deal on a loan tape: its tranches, its borrowers' market, and its loans."""

import numpy as np

from cdoprice.copulas import copula_class
from cdoprice.engines import method_name
from cdoprice.errors import DealError
from cdoprice.loans.pool import LoanPool
from cdoprice.loans.query import Paydown
from cdoprice.loans.tranches import Tape
from cdoprice.loans.valuation import SIMULATION
from cdoprice.market.hazards import Hazards
from cdoprice.pricing.model import Model
from cdoprice.terms.deal import Deal

_COPULAS = ("gaussian", "student")


def check_tape_deal(deal: Deal) -> None:
    """Raise a ``DealError`` if the deal asks for anything that does not apply to a tape."""
    for key in ("baskets", "contracts"):
        if getattr(deal, key):
            cause = "a loan tape prices only what is listed under tranches, since its borrowers "
            raise DealError(cause + "have no fixed notional", key)
    for item, tranche in enumerate(deal.tranches):
        if tranche.fixed_recovery is not None:
            cause = "fixed_recovery does not apply to a loan tape; give the loans that LGD instead"
            raise DealError(cause, "tranches", item=item)
        if tranche.detach > deal.point_scale * (1 + 1e-9):
            cause = f"{tranche.detach:,.0f} is above the tape's live balance of "
            cause += f"{deal.portfolio.total:,.0f}; write 100% for the top of the pool"
            raise DealError(cause, "tranches", item=item)
    is_supported = any(copula_class(deal.copula.type) is copula_class(name) for name in _COPULAS)
    if not is_supported or "matrix" in deal.copula.parameters:
        cause = "a loan tape takes a gaussian or student copula, with a correlation and "
        raise DealError(cause + "optionally a sector_correlation", "copula")


def choose_tape_method(deal: Deal, method: str | None) -> tuple[str | None, list[str]]:
    """Return the method that can follow the deal's paydown, and a warning if it is another."""
    asked = (
        method_name(deal.method) if method is None else method_name(method, "the method asked for")
    )
    if asked == SIMULATION or not _paydown(deal).depends_on_path:
        return method, []
    rule = "pro-rata paydown" if deal.paydown == "pro-rata" else "a clean-up call"
    return SIMULATION, [
        f"{rule} depends on the whole path of losses, which {asked} does not follow, so "
        f"{SIMULATION} is used"
    ]


def resolve_tape(deal: Deal, hazards: Hazards, model: Model) -> Tape:
    """Return the deal's loans, the factors of its borrowers, and its paydown."""
    loans, today = deal.portfolio.loans, deal.valuation_date
    factors = model.copula.sector_factors()
    assert loans and factors
    term = loans.years_left(today)
    if len(matured := np.flatnonzero(term <= 0)):
        raise DealError(
            f"the loan {loans.ids[matured[0]]} has matured by this date; a tape holds the balances "
            "of one day, so load that day's tape",
            "valuation_date",
        )
    order = np.lexsort((term, loans.borrower))
    pool = LoanPool(
        hazards,
        borrower=loans.borrower[order],
        balance=loans.balance[order] / loans.balance.sum(),
        lgd=loans.lgd[order],
        term=term[order],
        linear=loans.linear[order],
        held_until=loans.years_replenished(today),
    )
    return Tape(pool, factors, _paydown(deal))


def _paydown(deal: Deal) -> Paydown:
    trigger = 1.0 if deal.sequential_trigger is None else deal.sequential_trigger
    return Paydown(deal.paydown == "pro-rata", trigger, deal.clean_up or 0.0)
