"""Let ``Deal`` take the deal file's forms, by handing them to the parser of ``load_deal``."""

from collections.abc import Mapping
from dataclasses import fields
from functools import wraps
from typing import Any, TypeVar

from cdoprice.terms.copula import Copula
from cdoprice.terms.curve import Curve
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.tranche import Basket, Tranche

DealClass = TypeVar("DealClass", bound=type[Any])


class ContractTerms(dict[str, Any]):
    """One of a deal's ``contracts``, once the parser has put its keys in their plain spelling."""


_ITEM_TYPES = {"tranches": (Tranche,), "baskets": (int, Basket), "contracts": (ContractTerms,)}


def accept_file_forms(cls: DealClass) -> DealClass:
    """Make the dataclass's constructor parse its arguments, unless they are built already."""
    store, names = cls.__init__, [field.name for field in fields(cls)]
    known = set(names)

    @wraps(store)
    def construct(self: Any, /, *arguments: Any, **keys: Any) -> None:
        if len(arguments) > len(names) or keys.keys() & names[: len(arguments)]:
            raise TypeError(f"{cls.__name__}() got too many arguments, or one of them twice")
        keys.update(zip(names, arguments, strict=False))
        if keys.keys() <= known and _are_built(keys):
            store(self, **keys)
            return
        # The one import that points up: the parser knows the copulas, methods and tables.
        from cdoprice.inputs.deal import read_deal_fields

        store(self, **read_deal_fields(keys))

    cls.__init__ = construct
    return cls


def _are_built(keys: Mapping[str, Any]) -> bool:
    """Return whether each section is already the object that a ``Deal`` holds."""
    for key, item_types in _ITEM_TYPES.items():
        if not isinstance(items := keys.get(key, ()), (list, tuple)):
            return False
        for item in items:
            if not isinstance(item, item_types):
                return False
    return (
        isinstance(keys.get("portfolio"), Portfolio)
        and isinstance(keys.get("copula"), Copula)
        and isinstance(keys["copula"].parameters.get("sector_correlation", 1), (float, int))
        and isinstance(keys.get("rate", 0), (float, int, Curve))
    )
