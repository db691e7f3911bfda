"""One deal by several methods, with each one's error against the exact recursion and its time."""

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
_TIMING_RUNS = 5


def compare(
    deal: Deal,
    methods: str | Sequence[str] = DEFAULT_METHODS,
    *,
    threads: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """``methods`` is a list, text with commas, or ``"all"``.

    The default list, and all, skip any method that does not apply.
    """
    words = methods.replace(",", " ").split() if isinstance(methods, str) else list(methods)
    every = [str(word).lower() for word in words] == ["all"]
    names = list(METHODS) if every else [method_name(word, "methods") for word in words]
    if not names:
        raise DealError("name at least one method, or all", "methods")
    exact = _timed(deal, BENCHMARK, threads)
    results, skipped = [], {}
    for done, name in enumerate(dict.fromkeys(names)):
        if progress:
            progress(done, len(names))
        try:
            result = exact if name == BENCHMARK else _timed(deal, name, threads)
        except PricingError as error:
            if not every and methods is not DEFAULT_METHODS:
                raise
            skipped[name] = str(error)
            continue
        pairs = zip(result.contracts, exact.contracts, strict=True)
        results.append(
            with_fields(result, error_bp=[a.break_even_bp - b.break_even_bp for a, b in pairs])
        )
    return Comparison(tuple(results), skipped)


def _timed(deal: Deal, method: str, threads: int) -> PriceResult:
    """The quickest of a few runs: the first also pays for imports."""
    runs = [price(deal, method, threads=threads)]
    while len(runs) < _TIMING_RUNS and runs[-1].seconds < (_TIMING_SECONDS if runs[1:] else 1):
        runs.append(price(deal, method, threads=threads))
    return min(runs, key=lambda run: run.seconds)
