"""Price one deal by several methods, and report each method's error and time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import hypot
from numbers import Real
from typing import overload

from cdoprice.analytics.method_time import conditional_seconds
from cdoprice.analytics.price import price
from cdoprice.analytics.price_result import with_fields
from cdoprice.analytics.stein_laws import law_shares
from cdoprice.engines import BENCHMARK, METHODS, method_name
from cdoprice.engines.base import Engine
from cdoprice.errors import DealError, PricingError
from cdoprice.pricing.valuation import value
from cdoprice.resolve.deal import resolve_deal
from cdoprice.results.comparison import Comparison as Comparison
from cdoprice.results.comparison import ComparisonSweep
from cdoprice.results.prices import PriceResult
from cdoprice.terms.deal import Deal

Progress = Callable[[int, int], None]
DEFAULT_METHODS = ("stein", "hipp3", "exact")
DEFAULT_TAPE_METHODS = ("stein", "exact", "monte-carlo")
_TIMING_SECONDS = 0.3
_FIRST_RUN_SECONDS = 1.0
_TIMING_RUNS = 5
_WARM_UP_SECONDS = 0.03
"""A quick price is repeated for at least this long, since its first runs find the caches cold."""


@overload
def compare(
    deal: Deal,
    methods: str | Sequence[str] = ...,
    *,
    threads: int = ...,
    progress: Progress | None = ...,
    sweep: None = ...,
) -> Comparison: ...
@overload
def compare(
    deal: Mapping[float, Deal],
    methods: str | Sequence[str] = ...,
    *,
    threads: int = ...,
    progress: Progress | None = ...,
    sweep: str,
) -> ComparisonSweep: ...
def compare(
    deal: Deal | Mapping[float, Deal],
    methods: str | Sequence[str] = DEFAULT_METHODS,
    *,
    threads: int = 1,
    progress: Progress | None = None,
    sweep: str | None = None,
) -> Comparison | ComparisonSweep:
    """Price a deal by several methods, and measure each against the exact one.

    Parameters
    ----------
    deal : Deal, or mapping of float to Deal
        The pool, the market, the copula and the contracts. With ``sweep``, the deal at each value.
    methods : str or sequence of str, default ("stein", "hipp3", "exact")
        Method names, as a list or separated by commas, or ``"all"``. The default and ``"all"``
        skip any method that does not apply to the deal. On a loan tape the default is stein, exact
        and monte-carlo.
    threads : int, default 1
        The number of threads to use. It never changes the result.
    progress : callable, optional
        It is called as ``progress(done, total)`` before each method, or each value of a sweep.
    sweep : str, optional
        The name of what varies from deal to deal, such as ``"copula.correlation"``. It labels the
        result, and changes no deal.

    Returns
    -------
    Comparison
        A ``PriceResult`` for each method, with its whole time in ``seconds`` and that of its
        conditional step in ``method_seconds``. Each contract's ``error_bp`` is its break-even less
        the exact one, in basis points. With ``sweep``, the result has ``sweep``, ``values`` and
        ``results``, which holds a ``Comparison`` for each value.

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

    The error of ``lhp`` falls as the pool grows:

    >>> from dataclasses import replace
    >>> deals = {n: replace(deal, portfolio=Portfolio(intensity=[0.01] * n)) for n in (50, 100)}
    >>> swept = compare(deals, "lhp", sweep="names")
    >>> [round(each.results[0].tranches[0].error_bp, -2) for each in swept.results]
    [200.0, 100.0]
    """
    if sweep is None and not isinstance(deal, Mapping):
        return _compare_methods(deal, methods, threads, progress)
    if sweep is None:
        raise DealError(
            "expected a Deal, not a mapping; load_deal makes one. For a mapping of values to "
            "deals, name what varies, as in sweep='copula.correlation'"
        )
    if not (isinstance(deal, Mapping) and deal and all(isinstance(key, Real) for key in deal)):
        raise DealError(
            "needs a deal for each value, as in {0.1: first_deal, 0.2: second_deal}", "sweep"
        )
    return compare_over_values(sweep, list(deal.items()), methods, threads, progress)


def compare_over_values(
    key: str,
    deals: Sequence[tuple[float, Deal]],
    methods: str | Sequence[str],
    threads: int,
    progress: Progress | None,
) -> ComparisonSweep:
    """Return a comparison for each pair of a value of ``key`` and the deal at that value."""
    comparisons = []
    for done, (swept_value, deal) in enumerate(deals):
        if progress:
            progress(done, len(deals))
        try:
            comparisons.append(_compare_methods(deal, methods, threads, None))
        except PricingError as error:
            raise PricingError(f"at {key}={swept_value:g}: {error}") from None
    values = tuple(float(swept_value) for swept_value, _ in deals)
    return ComparisonSweep(key, values, tuple(comparisons))


def _compare_methods(
    deal: Deal, methods: str | Sequence[str], threads: int, progress: Progress | None
) -> Comparison:
    words = methods.replace(",", " ").split() if isinstance(methods, str) else list(methods)
    wants_all = [str(word).lower() for word in words] == ["all"]
    names = list(METHODS) if wants_all else [method_name(word, "methods") for word in words]
    if not names:
        raise DealError("name at least one method, or all", "methods")
    exact = _price_and_time(deal, BENCHMARK, threads)
    if methods is DEFAULT_METHODS and deal.portfolio.loans:
        names = list(DEFAULT_TAPE_METHODS)
    if exact.method != BENCHMARK:
        return _simulation_alone(exact, names)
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
        results.append(_with_method_details(_with_errors(result, exact), deal, threads))
    return Comparison(tuple(results), skipped)


def _with_errors(result: PriceResult, exact: PriceResult) -> PriceResult:
    """Return the result with each break-even's error against the exact one, and its noise."""
    errors_bp, noises_bp = [], []
    for ours, true in zip(result.contracts, exact.contracts, strict=True):
        errors_bp.append(ours.break_even_bp - true.break_even_bp)
        sampling = [c.standard_error_bp for c in (ours, true) if c.standard_error_bp is not None]
        noises_bp.append(hypot(*sampling) if sampling and result is not exact else None)
    return with_fields(result, error_bp=errors_bp, error_noise_bp=noises_bp)


def _simulation_alone(simulated: PriceResult, names: Sequence[str]) -> Comparison:
    """Return the comparison of a tape whose paydown makes every method give way to simulation."""
    reason = f"does not follow this paydown path by path, so it gives way to {simulated.method}"
    skipped = {name: f"the method {name} {reason}" for name in names if name != simulated.method}
    return Comparison((replace(simulated, method_seconds=simulated.seconds),), skipped)


def _with_method_details(result: PriceResult, deal: Deal, threads: int) -> PriceResult:
    """Return the result with the method's own time and, for ``stein``, the share of each law."""
    if deal.portfolio.loans:
        # A tape's tables join the copula and the conditional step, so neither is timed alone.
        return replace(result, method_seconds=result.seconds)
    resolved = resolve_deal(deal, result.method, threads)
    if not issubclass(resolved.model.method, Engine):
        # A simulation has no conditional step that could be timed apart from the copula.
        return replace(result, method_seconds=result.seconds)
    valuations = value(resolved.contracts, resolved.market, resolved.model)
    method_seconds = conditional_seconds(valuations)
    if threads == 1:
        # The whole price contains the step, so its time is one more upper bound on the step's.
        method_seconds = min(method_seconds, result.seconds)
    return replace(
        result,
        method_seconds=method_seconds,
        law_shares=law_shares(valuations) if result.method == "stein" else None,
    )


def _price_and_time(deal: Deal, method: str, threads: int) -> PriceResult:
    """Return the quickest of a few runs. The first also pays for imports, so may take longer."""
    runs = [price(deal, method, threads=threads)]
    repeat_below_seconds = _FIRST_RUN_SECONDS
    while len(runs) < _TIMING_RUNS and runs[-1].seconds < repeat_below_seconds:
        runs.append(price(deal, method, threads=threads))
        repeat_below_seconds = _TIMING_SECONDS
    while sum(run.seconds for run in runs[1:] or runs) < _WARM_UP_SECONDS:
        runs.append(price(deal, method, threads=threads))
    return min(runs, key=lambda run: run.seconds)
