"""Find the maturities at which a single skew leaves its index and reaches a bespoke pool."""

from collections.abc import Iterable, Sequence

from cdoprice.errors import DealError
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.tranche import Tranche


def find_skew_maturity(index: Deal, strikes: Iterable[float]) -> Maturity:
    """Return the maturity of the quotes that the skew was fitted to, or else the deal's.

    The deal's quotes count as those if they share a maturity and hold every strike of the skew.
    """
    quotes = _quoted_tranches(index)
    points = {round(p / index.point_scale, 9) for t in quotes for p in (t.attach, t.detach)}
    maturity = _shared_maturity(index, quotes)
    if maturity and points >= {round(strike, 9) for strike in strikes}:
        return maturity
    return resolve_conventions(index).maturity(index.maturity, "maturity")


def find_bespoke_maturity(deal: Deal, deal_maturity: Maturity, skew_maturity: Maturity) -> Maturity:
    """Return the deal's maturity; or the skew's, if the deal's quotes or tranches all end then."""
    if _shared_maturity(deal, _quoted_tranches(deal) or deal.tranches) == skew_maturity:
        return skew_maturity
    return deal_maturity


def states_maturity(deal: Deal) -> bool:
    """Return whether the user gave the deal's maturity, and did not leave it to the default."""
    return "maturity" in deal.origins or deal.maturity != Deal.maturity


def _quoted_tranches(deal: Deal) -> list[Tranche]:
    return [t for t in deal.tranches if t.running_bp is not None and t.fixed_recovery is None]


def _shared_maturity(deal: Deal, tranches: Sequence[Tranche]) -> Maturity | None:
    """Return the one maturity of the tranches, or None if they have several or have matured."""
    conventions = resolve_conventions(deal)
    try:
        ends = {conventions.maturity(t.maturity or deal.maturity, "maturity") for t in tranches}
    except DealError:
        # A deal that serves only as a market may hold old contracts. Pricing them reports it.
        return None
    return ends.pop() if len(ends) == 1 else None
