"""``price``: a deal's tranches and baskets, as a result."""

from collections.abc import Callable
from time import perf_counter

from cdoprice.analytics.check import with_errors
from cdoprice.analytics.price_result import price_result
from cdoprice.pricing.valuation import value
from cdoprice.resolve.deal import checked, resolve_deal
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal


def price(
    deal: Deal,
    method: str | None = None,
    *,
    check: bool = False,
    threads: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> PriceResult:
    """Price a deal by its own method, or by ``method``.

    ``check`` adds the numerical error and the method's error. ``threads`` never changes the
    result. Monte Carlo calls ``progress(done, total)`` as it goes.
    """
    began = perf_counter()
    with checked(deal).located():
        parts = resolve_deal(deal, method, threads)
        model = parts.model.with_settings(progress=progress) if progress else parts.model
        result = price_result(parts, value(parts.contracts, parts.market, model), began)
        return with_errors(result, parts) if check else result
