"""Turns the tranches and baskets of a deal into the contracts that are priced."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.products.basket import BasketContract
from cdoprice.products.tranche import TrancheContract, outstanding_today
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.tranche import Basket, Tranche, upfront_of


def contracts_of(deal: Deal, conventions: Conventions, maturity: Maturity) -> list[Contract]:
    def terms(given: Tranche | Basket, section: str, item: int) -> dict[str, Any]:
        own = maturity
        if given.maturity is not None:
            try:
                own = conventions.maturity(given.maturity, f"{section}.maturity")
            except DealError as error:
                raise DealError(error.cause, error.key, item=item) from None
        return {
            "maturity": own,
            "running_bp": given.running_bp,
            "upfront": given.upfront if given.price is None else upfront_of(given.price),
            "on_outstanding": deal.upfront_on == "outstanding",
            "notional": given.notional,
            "name": given.name,
        }

    scale, amortises = deal.point_scale, deal.amortises
    baskets = [given if isinstance(given, Basket) else Basket(given) for given in deal.baskets]
    return [
        *(
            TrancheContract(
                attach=t.attach / scale,
                detach=t.detach / scale,
                amortises=amortises,
                **terms(t, "tranches", at),
            )
            for at, t in enumerate(deal.tranches)
        ),
        *(BasketContract(rank=b.rank, **terms(b, "baskets", at)) for at, b in enumerate(baskets)),
    ]


def upfront_warnings(deal: Deal, contracts: Sequence[Contract], market: Market) -> list[str]:
    quoted = [c for c in contracts if isinstance(c, TrancheContract) and c.upfront]
    left = outstanding_today(quoted, market) if quoted else np.empty(0)
    written_down = [c.label for c, share in zip(quoted, left, strict=True) if 0 < share < 1 - 1e-9]
    if not written_down:
        return []
    text = (
        f"defaults have written down {', '.join(written_down)}; upfronts were read per unit of the "
        "original notional, but the market quotes them on what is left: set upfront_on to "
        "outstanding or original"
    )
    return [deal.placed("tranches", text)]
