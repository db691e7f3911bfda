"""Turn a deal's tranches, baskets and other contracts into the contracts that are priced."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError, suggestion
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.products import PRODUCTS
from cdoprice.products.basket import BasketContract
from cdoprice.products.tranche import TrancheContract
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import Range, choice
from cdoprice.terms.tranche import SHARED_TERMS, Basket, check_shared_terms, upfront_of

_SECTIONS = ("tranches", "baskets", "other_contracts")


def contracts_of(deal: Deal, conventions: Conventions, maturity: Maturity) -> list[Contract]:
    """Return the deal's contracts in the order of a result: tranches, baskets, then the others.

    ``maturity`` is the deal's, for those that have none of their own.
    """
    scale = deal.point_scale

    def shared_fields(
        stated: Mapping[str, Any], section: str, item: int, single_name: bool = False
    ) -> dict[str, Any]:
        """Return the fields that every product has, with the maturity and upfront resolved."""
        end, price = maturity, stated["price"]
        if stated["maturity"] is not None:
            with _about(section, item):
                end = conventions.maturity(stated["maturity"], f"{section}.maturity", single_name)
        return {
            **{key: stated[key] for key in SHARED_TERMS if key != "price"},
            "maturity": end,
            "upfront": stated["upfront"] if price is None else upfront_of(price),
            "on_outstanding": deal.upfront_on == "outstanding",
            "amortises": deal.amortises,
        }

    contracts: list[Contract] = []
    for item, tranche in enumerate(deal.tranches):
        fields = shared_fields(vars(tranche), "tranches", item)
        attach, detach = tranche.attach / scale, tranche.detach / scale
        contracts.append(TrancheContract(attach=attach, detach=detach, **fields))
    for item, entry in enumerate(deal.baskets):
        basket = entry if isinstance(entry, Basket) else Basket(entry)
        fields = shared_fields(vars(basket), "baskets", item)
        contracts.append(BasketContract(rank=basket.rank, **fields))
    for item, stated in enumerate(deal.contracts):
        with _about("contracts", item):
            product, own_terms, shared = _split_terms(stated)
            fields = shared_fields(shared, "contracts", item, product.is_single_name)
            contracts.append(product.from_terms(own_terms, **fields))
    return sorted(contracts, key=lambda contract: _SECTIONS.index(contract.section))


def check_contracts(deal: Deal, market: Market, model: Model) -> None:
    """Raise, at its line, if an entry of the deal's ``contracts`` does not suit the market."""
    for item, stated in enumerate(deal.contracts):
        with _about("contracts", item):
            product, own_terms, shared = _split_terms(stated)
            fields = {"maturity": deal.maturity, "fixed_recovery": shared["fixed_recovery"]}
            product.from_terms(own_terms, **fields).checked(market, model)


def _split_terms(
    stated: Mapping[str, Any],
) -> tuple[type[Contract], dict[str, Any], dict[str, Any]]:
    """Return the product of an entry of ``contracts``, its own terms, and the shared ones."""
    kind = choice(stated["type"], PRODUCTS, "contracts.type")
    product = PRODUCTS[kind]
    known = dict.fromkeys(("type", *product.terms, *SHARED_TERMS))
    for key in stated:
        if key not in known:
            cause = f"the type {kind} has no such term; {suggestion(key, known)}"
            raise DealError(cause, f"contracts.{key}")
    if missing := [key for key in product.terms if key not in stated]:
        raise DealError(f"the type {kind} needs {' and '.join(missing)}")
    own_terms = {
        key: _read_term(key, stated[key], allowed) for key, allowed in product.terms.items()
    }
    shared = {key: None if key in own_terms else stated.get(key) for key in SHARED_TERMS}
    shared["upfront"] = stated.get("upfront", 0.0)
    check_shared_terms(shared, "contracts")
    return product, own_terms, shared


def _read_term(key: str, value: Any, allowed: Range | None) -> str | float:
    """Return one term of a contract, parsed and checked against its range."""
    if allowed is None:
        return str(value)
    number = allowed.one(value, f"contracts.{key}")
    return int(number) if allowed.whole else number


@contextmanager
def _about(section: str, item: int) -> Iterator[None]:
    """Point an error at one entry of a section, so that its message gets that entry's line."""
    try:
        yield
    except DealError as error:
        raise DealError(error.cause, error.key or section, item=item) from None


def upfront_warnings(deal: Deal, contracts: Sequence[Contract], market: Market) -> list[str]:
    """Warn of upfronts on contracts that are partly written down, as their base is in doubt."""
    written_down = [
        c.label
        for c in contracts
        if c.upfront and 0 < c.outstanding_today(c.payout_market(market)) < 1 - 1e-9
    ]
    if not written_down:
        return []
    text = (
        f"defaults have written down {', '.join(dict.fromkeys(written_down))}; upfronts were read "
        "per unit of the original notional, but the market quotes them on what is left: set "
        "upfront_on to outstanding or original"
    )
    return [deal.placed("tranches" if deal.tranches else "contracts", text)]
