"""The products, by the ``type`` that a deal or a trade gives them. Each has a file of its own."""

from cdoprice.pricing.contract import Contract
from cdoprice.products.basket import BasketContract
from cdoprice.products.cds import CdsContract
from cdoprice.products.index import IndexContract
from cdoprice.products.tranche import TrancheContract

PRODUCTS: dict[str, type[Contract]] = {
    "tranche": TrancheContract,
    "index": IndexContract,
    "cds": CdsContract,
    "basket": BasketContract,
}
DEFAULT_TYPE = "tranche"
"""The type of a trade that states none."""


def type_of(contract: Contract) -> str:
    """Return the name under which the contract's product is registered."""
    return next(name for name, product in PRODUCTS.items() if product is type(contract))
