"""Price a deal's tranches and baskets."""

from collections.abc import Callable
from time import perf_counter

from cdoprice.analytics.check import with_errors
from cdoprice.analytics.price_result import price_result
from cdoprice.resolve.deal import require_deal, resolve_any_deal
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
    """Price a deal's tranches and baskets.

    Parameters
    ----------
    deal : Deal
        The pool, the market, the copula and the contracts.
    method : str, optional
        The pricing method, such as ``"exact"``, ``"stein"`` or ``"monte-carlo"``. The default is
        the deal's own.
    check : bool, default False
        Whether to price again more accurately, and add each break-even's ``numerical_error_bp``
        (a size) and ``method_error_bp`` (this method less the exact one).
    threads : int, default 1
        The number of threads to use. It never changes the result.
    progress : callable, optional
        Monte Carlo calls ``progress(done, total)`` as it goes.

    Returns
    -------
    PriceResult
        One result for each tranche and basket, in the deal's order. ``break_even_bp`` is in basis
        points a year. The legs, ``fair_upfront`` and ``value`` are fractions of the contract's
        original notional. ``value`` is to the protection buyer, and a positive upfront is paid by
        the buyer. Nothing is printed, so read ``warnings``.

    Raises
    ------
    DealError
        If the deal or an argument is invalid.
    PricingError
        If the deal is valid, but this method cannot price it.

    Examples
    --------
    >>> from cdoprice import Copula, Deal, Portfolio, Tranche, price
    >>> pool = Portfolio(intensity=[0.01] * 100, recovery=0.4)
    >>> deal = Deal(pool, Copula(correlation=0.3), [Tranche(0, 0.03), Tranche(0.03, 0.07)])
    >>> [round(tranche.break_even_bp) for tranche in price(deal).tranches]
    [1483, 424]
    """
    began = perf_counter()
    with require_deal(deal).located():
        resolved = resolve_any_deal(deal, method, threads)
        watched = resolved
        if progress:
            watched = resolved._replace(model=resolved.model.with_settings(progress=progress))
        result = price_result(resolved, watched.valuations(), began)
        return with_errors(result, resolved) if check else result
