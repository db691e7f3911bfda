"""Prices synthetic CDO tranches and default baskets under factor copulas.

docs/python.md describes the names below. They load on first use, so that a command pays only
for what it runs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from cdoprice.analytics.calibration import calibrate
    from cdoprice.analytics.compare import Comparison, compare
    from cdoprice.analytics.loss import LossDistribution, loss_distribution
    from cdoprice.analytics.risk import risk
    from cdoprice.inputs.deal import load_deal
    from cdoprice.model.copula import Copula
    from cdoprice.model.curve import Curve
    from cdoprice.model.deal import Deal
    from cdoprice.model.errors import CdoPriceError, DealError, PricingError
    from cdoprice.model.portfolio import Portfolio
    from cdoprice.model.recovery import Recovery
    from cdoprice.model.tranche import Tranche
    from cdoprice.pricing.price import price
    from cdoprice.pricing.results import BasketResult, PriceResult, TrancheResult

__all__ = [
    "BasketResult",
    "CdoPriceError",
    "Comparison",
    "Copula",
    "Curve",
    "Deal",
    "DealError",
    "LossDistribution",
    "Portfolio",
    "PriceResult",
    "PricingError",
    "Recovery",
    "Tranche",
    "TrancheResult",
    "calibrate",
    "compare",
    "load_deal",
    "loss_distribution",
    "price",
    "risk",
]

_HOMES = {
    "analytics.calibration": ("calibrate",),
    "analytics.compare": ("Comparison", "compare"),
    "analytics.loss": ("LossDistribution", "loss_distribution"),
    "analytics.risk": ("risk",),
    "inputs.deal": ("load_deal",),
    "model.copula": ("Copula",),
    "model.curve": ("Curve",),
    "model.deal": ("Deal",),
    "model.errors": ("CdoPriceError", "DealError", "PricingError"),
    "model.portfolio": ("Portfolio",),
    "model.recovery": ("Recovery",),
    "model.tranche": ("Tranche",),
    "pricing.price": ("price",),
    "pricing.results": ("BasketResult", "PriceResult", "TrancheResult"),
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
