"""The choice of copula. The package ``copulas`` knows each type and checks its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, init=False, eq=False)
class Copula:
    """A type and its parameters, named as in the deal file: ``Copula("clayton", theta=0.2)``.

    ``Copula("custom", function=F)`` takes any ``F(p, u)``: the chance of default given a uniform
    factor u, for a name whose default probability is p.
    """

    type: str
    parameters: Mapping[str, Any]

    def __init__(
        self, type: str = "gaussian", parameters: Mapping[str, Any] | None = None, **named: Any
    ) -> None:
        vars(self).update(type=type, parameters={**(parameters or {}), **named})


def is_surface(correlations: Any) -> bool:
    """Whether these are skews by maturity, and not one skew."""
    return isinstance(correlations, Mapping) and any(
        isinstance(skew, Mapping) for skew in correlations.values()
    )
