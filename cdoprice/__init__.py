"""Prices synthetic CDO tranches and default baskets under factor copulas.

docs/python.md describes the names below. They load on first use, so that a command pays only
for what it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from cdoprice.analytics.calibration import calibrate
    from cdoprice.analytics.compare import compare
    from cdoprice.analytics.loss import loss_distribution
    from cdoprice.analytics.price import price
    from cdoprice.analytics.risk import risk
    from cdoprice.books.run import book
    from cdoprice.errors import CdoPriceError, DealError, PricingError
    from cdoprice.inputs.deal import load_deal
    from cdoprice.results.book import BookResult
    from cdoprice.results.comparison import Comparison
    from cdoprice.results.loss import LossDistribution
    from cdoprice.results.prices import BasketResult, PriceResult, TrancheResult
    from cdoprice.terms.copula import Copula
    from cdoprice.terms.curve import Curve
    from cdoprice.terms.deal import Deal
    from cdoprice.terms.index_quotes import IndexQuotes
    from cdoprice.terms.portfolio import Portfolio
    from cdoprice.terms.recovery import Recovery
    from cdoprice.terms.tranche import Basket, Tranche

__all__ = [
    "Basket",
    "BasketResult",
    "BookResult",
    "CdoPriceError",
    "Comparison",
    "Copula",
    "Curve",
    "Deal",
    "DealError",
    "IndexQuotes",
    "LossDistribution",
    "Portfolio",
    "PriceResult",
    "PricingError",
    "Recovery",
    "Tranche",
    "TrancheResult",
    "book",
    "calibrate",
    "compare",
    "load_deal",
    "loss_distribution",
    "price",
    "risk",
]

_HOMES = {
    "analytics.calibration": ("calibrate",),
    "analytics.compare": ("compare",),
    "analytics.loss": ("loss_distribution",),
    "analytics.risk": ("risk",),
    "results.book": ("BookResult",),
    "results.comparison": ("Comparison",),
    "results.loss": ("LossDistribution",),
    "books.run": ("book",),
    "inputs.deal": ("load_deal",),
    "terms.copula": ("Copula",),
    "terms.curve": ("Curve",),
    "terms.deal": ("Deal",),
    "errors": ("CdoPriceError", "DealError", "PricingError"),
    "terms.portfolio": ("Portfolio",),
    "terms.recovery": ("Recovery",),
    "terms.tranche": ("Basket", "Tranche"),
    "terms.index_quotes": ("IndexQuotes",),
    "analytics.price": ("price",),
    "results.prices": ("BasketResult", "PriceResult", "TrancheResult"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _load(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'cdoprice' has no attribute '{name}'")


if not TYPE_CHECKING:
    __getattr__ = _load
