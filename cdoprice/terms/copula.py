"""The choice of copula. The package ``copulas`` knows each type and checks its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, init=False, eq=False)
class Copula:
    """How defaults depend on each other, as in ``Copula("clayton", theta=0.2)``.

    The parameters are checked when the deal is loaded or priced.

    Parameters
    ----------
    type : str
        A type from the deal file, such as ``gaussian``, ``student`` or ``base-correlation``.
    parameters : mapping, optional
        The type's parameters, named as in the deal file. A correlation is a fraction, between two
        names. ``custom`` takes a ``function`` F(p, u): the chance of default given a uniform
        factor u, for a name whose default probability is p.
    **named
        More parameters, as keywords.
    """

    type: str
    parameters: Mapping[str, Any]

    def __init__(
        self, type: str = "gaussian", parameters: Mapping[str, Any] | None = None, **named: Any
    ) -> None:
        vars(self).update(type=type, parameters={**(parameters or {}), **named})


def is_surface(correlations: Any) -> bool:
    """Return whether these are skews by maturity, and not one skew."""
    return isinstance(correlations, Mapping) and any(
        isinstance(skew, Mapping) for skew in correlations.values()
    )
