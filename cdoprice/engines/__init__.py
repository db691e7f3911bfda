"""The registry of methods: each name that a deal can give maps to a module and a class in it.

A method turns default probabilities into ``E min(L, K)``, the expected loss of a base tranche.
``base`` says what a method provides, and ``shared`` holds the parts that several of them use.
"""

from functools import cache
from importlib import import_module

from cdoprice.engines.base import Method
from cdoprice.errors import PricingError
from cdoprice.terms.ranges import choice

METHODS = {
    "exact": "exact.Exact",
    "stein": "stein.Stein",
    "gauss": "stein.Gauss",
    "poisson": "stein.Poisson",
    "normal": "stein.Normal",
    **{f"hipp{order}": "hipp.Hipp" for order in range(1, 13)},
    "gram-charlier": "gram_charlier.GramCharlier",
    "saddlepoint1": "saddlepoint.FirstOrder",
    "saddlepoint2": "saddlepoint.SecondOrder",
    "pgf": "pgf.Pgf",
    "fft": "fft.Fft",
    "hull-white": "hull_white.HullWhite",
    "lhp": "lhp.LargePool",
    "monte-carlo": "monte_carlo.MonteCarlo",
}
WITH_RECOVERY_MODEL = {
    "exact": "exact.counts.ExactOutcomes",
    "stein": "stein.OutcomeGauss",
    "gauss": "stein.OutcomeGauss",
    "normal": "stein.OutcomeNormal",
    "lhp": "lhp.OutcomeLargePool",
    "monte-carlo": "monte_carlo.MonteCarlo",
}
_ALIASES = {"recursive": "exact", "vasicek": "lhp", "mc": "monte-carlo", "hipp": "hipp3"}
_SPELLINGS = METHODS | _ALIASES
BENCHMARK = "exact"
"""The method that the others are measured against."""
QUICK = "gauss"
"""The approximation that starts a search."""


def method_name(word: object, key: str = "method") -> str:
    """Return the name in ``METHODS`` for a method's name or alias, or raise a ``DealError``."""
    name = choice(word, _SPELLINGS, key)
    return _ALIASES.get(name, name)


@cache
def method_class(name: str, with_recovery_model: bool = False) -> type[Method]:
    """Return the class that implements a method. Its module is imported on first use."""
    registry = WITH_RECOVERY_MODEL if with_recovery_model else METHODS
    if name not in registry:
        raise PricingError(
            f"the method {name} cannot take a recovery_model; use exact, gauss or monte-carlo"
        )
    module, _, attribute = registry[name].rpartition(".")
    method: type[Method] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return method
