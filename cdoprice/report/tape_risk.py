"""The tables of ``risk`` on a loan tape."""

from math import floor, log10

from cdoprice.report.prices import fixed, labels
from cdoprice.report.terminal import print_line, table
from cdoprice.results.prices import STANDARD_ERROR, PriceResult, TrancheResult

_TOTALS = {
    "pd_delta": "PD x 1.01",
    "lgd_delta": "LGD +0.01",
    "correlation_delta": "Correlation +0.01",
    "sector_correlation_delta": "Between sectors +0.01",
    "rate_delta": "Rate +1 bp",
}
_BY_SECTOR = {
    "pd_delta": "PD delta: one sector's PDs times 1.01",
    "lgd_delta": "LGD delta: +0.01 on one sector's LGDs",
    "correlation_delta": "Correlation delta: +0.01 within one sector",
}
_MOST_DIGITS, _EXACT_DIGITS = 7, 4


def print_tape_risk(result: PriceResult, top: int | None) -> None:
    """Print each tranche's sensitivities, in total and by sector.

    With ``top``, each table keeps the sectors of largest effect, added over the tranches.
    """
    print_line("Changes in value are to the protection buyer, in bp of the tranche's notional.")
    print_line("Standard errors are in brackets.")
    tranches = result.tranches
    spreads = [with_error(t.break_even_bp, t.standard_error_bp or 0.0) for t in tranches]
    rows = [
        [title, *(_total_cell(tranche, key) for tranche in tranches)]
        for key, title in _TOTALS.items()
        if getattr(tranches[0], key) is not None
    ]
    table(["Tranche", *labels(result)], [["Break-even bp", *spreads], *rows])
    if tranches[0].pd_delta_by_sector:
        for key in _BY_SECTOR:
            _print_by_sector(result, key, top)


def _print_by_sector(result: PriceResult, key: str, top: int | None) -> None:
    title = _BY_SECTOR[key]
    deltas = [getattr(tranche, f"{key}_by_sector") for tranche in result.tranches]
    errors = [getattr(tranche, f"{key}_by_sector{STANDARD_ERROR}") for tranche in result.tranches]
    sectors = list(deltas[0])
    if top and top < len(sectors):
        title += f" (top {top} of {len(sectors)})"
        sectors = sorted(sectors, key=lambda s: -sum(abs(delta[s]) for delta in deltas))[:top]
    rows = [
        [
            sector or "(no sector)",
            *(
                with_error(1e4 * d[sector], 1e4 * e[sector])
                for d, e in zip(deltas, errors, strict=True)
            ),
        ]
        for sector in sectors
    ]
    rows.append(["All at once", *(_total_cell(tranche, key) for tranche in result.tranches)])
    print_line()
    print_line(title)
    table(["Sector", *labels(result)], rows)


def _total_cell(tranche: TrancheResult, key: str) -> str:
    return with_error(1e4 * getattr(tranche, key), 1e4 * getattr(tranche, key + STANDARD_ERROR))


def with_error(value: float, error: float) -> str:
    """Return a figure and its error, both to the error's first digit, or its second after a 1."""
    is_sampled = error > 10.0**-_MOST_DIGITS
    digits = -floor(log10(error / 2)) if is_sampled else _EXACT_DIGITS
    text = fixed(min(max(digits, 0), _MOST_DIGITS))
    return f"{text(value)} ({text(error) if is_sampled else 0})"
