"""Price synthetic CDO tranches and default baskets under factor copulas.

Describe a ``Deal``, or read one from a file with ``load_deal``, and pass it to a function:

price               Break-even spreads, upfronts and values.
risk                Sensitivities to spreads, correlation, recovery, rates and defaults.
calibrate           Base correlations, or another copula, fitted to tranche quotes.
compare             The error and the time of several pricing methods.
loss_distribution   The pool's loss at a horizon, with value at risk and expected shortfall.
book                The values, risk, scenarios and profit and loss of many trades.

A deal is built from a ``Portfolio``, a ``Copula``, and ``Tranche`` or ``Basket`` contracts.
``Curve``, ``Recovery`` and ``IndexQuotes`` describe its market in more detail.

A name that ends in ``_bp`` is in basis points. Tranche points, upfronts, recoveries and
correlations are fractions, and times are in years. A contract's ``value`` is to the protection
buyer. Every result has ``to_dict`` and ``to_frame``. Nothing is printed, so read the results'
``warnings``. Bad input raises ``DealError``, and a valid job that cannot be done raises
``PricingError``.

Examples
--------
The 3-7% tranche of 100 names, each with a default intensity of 1% a year:

>>> from cdoprice import Copula, Deal, Portfolio, Tranche, price
>>> pool = Portfolio(intensity=[0.01] * 100, recovery=0.4)
>>> deal = Deal(pool, Copula(correlation=0.3), [Tranche(0.03, 0.07)], maturity=5)
>>> round(price(deal).tranches[0].break_even_bp)
424
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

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

# The module of each export. It is imported on first use, so a command loads only what it runs.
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
    """Import an exported name from its module, and keep it for later uses."""
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'cdoprice' has no attribute '{name}'")


if not TYPE_CHECKING:
    __getattr__ = _load
