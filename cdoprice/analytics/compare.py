"""Price one deal by several methods, and report each method's error and time."""

from collections.abc import Callable, Sequence

from cdoprice.analytics.price import price
from cdoprice.analytics.price_result import with_fields
from cdoprice.engines import BENCHMARK, METHODS, method_name
from cdoprice.errors import DealError, PricingError
from cdoprice.results.comparison import Comparison as Comparison
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal

DEFAULT_METHODS = ("stein", "hipp3", "exact")
_TIMING_SECONDS = 0.3
_FIRST_RUN_SECONDS = 1.0
_TIMING_RUNS = 5


def compare(
    deal: Deal,
    methods: str | Sequence[str] = DEFAULT_METHODS,
    *,
    threads: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Price a deal by several methods, and measure each against the exact one.

    Parameters
    ----------
    deal : Deal
        The pool, the market, the copula and the contracts.
    methods : str or sequence of str, default ("stein", "hipp3", "exact")
        Method names, as a list or separated by commas, or ``"all"``. The default and ``"all"``
        skip any method that does not apply to the deal.
    threads : int, default 1
        The number of threads to use. It never changes the result.
    progress : callable, optional
        It is called as ``progress(done, total)`` before each method.

    Returns
    -------
    Comparison
        A ``PriceResult`` for each method, with its time in ``seconds``. Each contract's
        ``error_bp`` is its break-even less the exact one, in basis points.

    Raises
    ------
    DealError
        If the deal is invalid, or a method is unknown.
    PricingError
        If a method that was asked for by name cannot price the deal.

    Examples
    --------
    >>> from cdoprice import Copula, Deal, Portfolio, Tranche, compare
    >>> pool = Portfolio(intensity=[0.01] * 100, recovery=0.4)
    >>> deal = Deal(pool, Copula(correlation=0.3), [Tranche(0, 0.03), Tranche(0.03, 0.07)])
    >>> for result in compare(deal, ["lhp", "exact"]).results:
    ...     print(result.method, round(result.tranches[0].error_bp))
    lhp 98
    exact 0
    """
    words = methods.replace(",", " ").split() if isinstance(methods, str) else list(methods)
    wants_all = [str(word).lower() for word in words] == ["all"]
    names = list(METHODS) if wants_all else [method_name(word, "methods") for word in words]
    if not names:
        raise DealError("name at least one method, or all", "methods")
    exact = _price_and_time(deal, BENCHMARK, threads)
    may_skip = wants_all or methods is DEFAULT_METHODS
    results, skipped = [], {}
    for done, name in enumerate(dict.fromkeys(names)):
        if progress:
            progress(done, len(names))
        try:
            result = exact if name == BENCHMARK else _price_and_time(deal, name, threads)
        except PricingError as error:
            if not may_skip:
                raise
            skipped[name] = str(error)
            continue
        pairs = zip(result.contracts, exact.contracts, strict=True)
        errors_bp = [ours.break_even_bp - true.break_even_bp for ours, true in pairs]
        results.append(with_fields(result, error_bp=errors_bp))
    return Comparison(tuple(results), skipped)


def _price_and_time(deal: Deal, method: str, threads: int) -> PriceResult:
    """Return the quickest of a few runs. The first also pays for imports, so may take longer."""
    runs = [price(deal, method, threads=threads)]
    repeat_below_seconds = _FIRST_RUN_SECONDS
    while len(runs) < _TIMING_RUNS and runs[-1].seconds < repeat_below_seconds:
        runs.append(price(deal, method, threads=threads))
        repeat_below_seconds = _TIMING_SECONDS
    return min(runs, key=lambda run: run.seconds)
