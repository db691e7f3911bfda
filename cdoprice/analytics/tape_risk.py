"""``risk`` on a loan tape: each tranche's sensitivities, in total and by sector."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from cdoprice.analytics.price_result import price_result, with_fields
from cdoprice.engines.base import Settings
from cdoprice.loans import bumps
from cdoprice.loans.tranches import Tape
from cdoprice.loans.valuation import SIMULATION, value_again
from cdoprice.measures.tape_deltas import Delta, rate_delta, weighted_delta
from cdoprice.pricing.valuation import Valuation, by_contract
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.results.prices import STANDARD_ERROR, PriceResult

_DIFFERENCES = {
    "pd_delta": bumps.pd_difference,
    "lgd_delta": bumps.lgd_difference,
    "correlation_delta": bumps.correlation_difference,
}
_FEWEST_TOTAL_PATHS, _FEWEST_SECTOR_PATHS = 16_384, 4_096
_ROUGH_SHARE = 0.15
"""With an error of this share of a break-even, too few paths reach a tranche for its slopes."""


class _Figure(NamedTuple):
    """One sensitivity to work out: its field in the result, and its sector unless it is a total."""

    field: str
    sector: str | None
    difference: Sequence[bumps.Bump]
    paths: int


def tape_risk(
    parts: ResolvedDeal,
    has_sector_correlation: bool,
    progress: Callable[[int, int], None] | None,
    began: float,
) -> PriceResult:
    """Return the price of a deal on a tape, with the sensitivities that `risk` describes."""
    assert parts.tape
    tape = parts.tape._replace(sampler=lru_cache(maxsize=1)(parts.tape.sampler))
    paths, labels = _total_paths(parts.model.settings), parts.model.sectors
    figures, warnings = _total_figures(tape, paths), _edge_warnings(tape)
    if has_sector_correlation:
        if difference := bumps.sector_correlation_difference(_with_sector_factors(tape, labels)):
            figures.append(_Figure("sector_correlation_delta", None, difference, paths))
        else:
            warnings.append(
                "there is no sector_correlation_delta: the sectors' matrix is singular, and would "
                "not be positive semi-definite after a move up or down"
            )
    if labels and any(labels):
        figures += _sector_figures(tape, labels, paths)
    model = parts.model.with_settings(passes=_count_passes(figures, parts.model.settings))
    valuations = parts._replace(model=model, tape=tape).valuations()
    result = price_result(parts, valuations, began)
    done, total = count(1), len(valuations) * sum(len(figure.difference) for figure in figures)

    def moved_values(base: Valuation, figure: _Figure) -> Iterator[tuple[float, Valuation]]:
        on_paths = base._replace(model=parts.model.with_settings(paths=figure.paths))
        for bump in figure.difference:
            yield bump.weight, value_again(on_paths, bump.build_tape())
            if progress:
                progress(next(done), total)

    fields = []
    for base in valuations:
        deltas = {(f.field, f.sector): weighted_delta(base, moved_values(base, f)) for f in figures}
        fields.append(_risk_fields({**deltas, ("rate_delta", None): rate_delta(base, tape)}))
    columns = {key: by_contract(valuations, [each[key] for each in fields]) for key in fields[0]}
    warnings += _noise_warnings(result, figures[-1], parts.model.settings.paths)
    return replace(
        with_fields(result, **columns),
        warnings=(*result.warnings, *warnings),
        seconds=perf_counter() - began,
    )


def _total_paths(settings: Settings) -> int:
    """Return the paths for the totals. On Sobol points, half of the price's is enough."""
    if settings.method == SIMULATION:
        return settings.paths
    return max(settings.paths // 2, min(settings.paths, _FEWEST_TOTAL_PATHS))


def _total_figures(tape: Tape, paths: int) -> list[_Figure]:
    everyone = np.ones(tape.pool.borrowers, bool)
    return [_Figure(key, None, build(tape, everyone), paths) for key, build in _DIFFERENCES.items()]


def _sector_figures(tape: Tape, labels: Sequence[str], paths: int) -> list[_Figure]:
    """Return the figures by sector. The sectors share the ``paths`` of a total between them."""
    sectors, sector_of = np.unique(labels, return_inverse=True)
    paths = max(paths // len(sectors), min(paths, _FEWEST_SECTOR_PATHS))
    return [
        _Figure(f"{key}_by_sector", sector, build(tape, sector_of == at), paths)
        for key, build in _DIFFERENCES.items()
        for at, sector in enumerate(sectors.tolist())
    ]


def _with_sector_factors(tape: Tape, labels: Sequence[str] | None) -> Tape:
    """Return the tape with a factor for each sector, even if the copula has merged them in one."""
    if len(tape.factors.root) > 1 or not labels:
        return tape
    sectors, sector_of = np.unique(labels, return_inverse=True)
    root = np.ones((len(sectors), 1))
    return tape._replace(
        factors=tape.factors._replace(sector=sector_of.astype(np.int32), root=root)
    )


def _count_passes(figures: Sequence[_Figure], settings: Settings) -> float:
    """Return how many prices the job costs. A table costs the same on fewer paths."""
    return 1 + sum(
        len(figure.difference)
        * (figure.paths / settings.paths if settings.method == SIMULATION else 1)
        for figure in figures
    )


def _risk_fields(deltas: Mapping[tuple[str, str | None], Delta]) -> dict[str, list[Any]]:
    """Return each risk field of one group's results, with an entry for each tranche."""
    fields: dict[str, list[Any]] = {}
    for (field, sector), delta in deltas.items():
        for key, values in zip((field, field + STANDARD_ERROR), delta, strict=True):
            if sector is None:
                fields[key] = values.tolist()
                continue
            mappings = fields.setdefault(key, [{} for _ in values])
            for by_sector, value in zip(mappings, values.tolist(), strict=True):
                by_sector[sector] = value
    return fields


def _edge_warnings(tape: Tape) -> list[str]:
    """Return a warning if the value goes as a square root of some correlation's change."""
    correlation, step = tape.factors.loading**2, bumps.SMALLEST_CORRELATION_STEP
    if correlation.max() > 1 - step:
        cause = "a correlation is at or next to 1"
    elif correlation.min() < step < correlation.max():
        cause = "some correlations are at or next to 0 and others are not"
    else:
        return []
    return [
        f"{cause}, where the value's slope may be infinite, so correlation_delta is no guide to a "
        "move of 0.01; price the deal again at the correlation of interest"
    ]


def _noise_warnings(result: PriceResult, figure: _Figure, price_paths: int) -> list[str]:
    """Return a warning for each tranche that is seldom reached on this figure's paths."""
    figures = "sensitivities" if figure.sector is None else "sensitivities by sector"
    return [
        f"few paths reach {tranche.label}, so its {figures} and their standard errors are rough; "
        "raise paths"
        for tranche in result.tranches
        if (error_bp := tranche.standard_error_bp or 0.0) > 1e-6
        and error_bp > _ROUGH_SHARE * (figure.paths / price_paths) ** 0.5 * tranche.break_even_bp
    ]
