"""The tables of ``price`` and ``calibrate``."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from cdoprice.notices import counted
from cdoprice.report.terminal import print_line, table
from cdoprice.report.text import years_text
from cdoprice.resolve.bespoke_recovery import choose_recovery_model
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.results.prices import PriceResult
from cdoprice.terms.copula import Copula, is_surface
from cdoprice.terms.dates import tenor_label
from cdoprice.terms.deal import Deal
from cdoprice.terms.portfolio import Portfolio

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]


def fixed(digits: int, scale: float = 1.0) -> Callable[[float], str]:
    return lambda value: f"{value * scale:z,.{digits}f}"


def standard_error_text(error_bp: float | None) -> str:
    """Return a standard error as tables show it. A small one is not rounded to a claim of none."""
    if error_bp is None:
        return "-"
    return "<0.001" if 0 < error_bp < 0.0005 else fixed(3)(error_bp)


def is_sampled(results: Iterable[PriceResult]) -> bool:
    """Return whether any break-even among these results has a standard error."""
    return any(c.standard_error_bp is not None for result in results for c in result.contracts)


def _small(value: float) -> str:
    return f"{value:z.4f}" if abs(value) < 1e5 else f"{value:.2g}"


def _amount(value: float) -> str:
    return fixed(2)(value) if abs(value) >= 1000 else fixed(8)(value)


def _roots(values: Sequence[float]) -> str:
    return ", ".join(f"{100 * value:.2f}" for value in values) or "none"


_LEGS: Columns = {
    "default_leg": ("Default\nleg", fixed(6)),
    "premium_leg": ("Premium\nleg", fixed(6)),
    "expected_loss": ("Expected\nloss %", fixed(4, 100)),
    "break_even_bp": ("Break-even\nbp", fixed(3)),
    "standard_error_bp": ("Standard\nerror bp", standard_error_text),
}
_LIFE: Columns = {"average_life": ("Average\nlife", fixed(3))}
_AMOUNTS: Columns = {
    "default_leg_amount": ("Default leg\namount", _amount),
    "premium_leg_amount": ("Premium leg\namount", _amount),
}
_TERMS: Columns = {
    "fixed_recovery": ("Fixed\nrecovery %", fixed(2, 100)),
    "running_bp": ("Running\nbp", fixed(2)),
    "upfront": ("Upfront\n%", fixed(4, 100)),
    "fair_upfront": ("Fair\nupfront %", fixed(4, 100)),
    "quoted_upfront": ("On what is\nleft %", fixed(4, 100)),
    "value": ("Value to\nbuyer %", fixed(4, 100)),
    "value_amount": ("Value\namount", fixed(2)),
    "accrued": ("Accrued\n%", fixed(4, 100)),
    "outstanding": ("Outstanding\n%", fixed(2, 100)),
}
_CHECKS: Columns = {
    "numerical_error_bp": ("Numerical\nerror bp", _small),
    "method_error_bp": ("Method\nerror bp", _small),
    "time_step_error_bp": ("Time step\nerror bp", _small),
    "hurlimann_bound_bp": ("Hurlimann's\nbound bp", _small),
}
_FIT: Columns = {
    **{key: _TERMS[key] for key in ("running_bp", "upfront")},
    **{key: _LEGS[key] for key in ("break_even_bp", "standard_error_bp")},
    "residual_bp": ("Residual\nbp", fixed(3)),
    "base_correlation": ("Base\ncorrelation %", fixed(3, 100)),
    "compound_correlations": ("Compound\ncorrelation %", _roots),
}


def labels(result: PriceResult) -> list[str]:
    """Return each contract's name, or else its label, with its maturity if there are several."""
    several = len({contract.maturity for contract in result.contracts}) > 1
    return [
        c.name or (f"{c.label} {tenor_label(c.maturity)}" if several and c.maturity else c.label)
        for c in result.contracts
    ]


def contract_table(result: PriceResult, columns: Columns) -> None:
    """Print a table of those columns that some contract has, if there are any."""
    contracts = result.contracts
    shown = {k: c for k, c in columns.items() if any(getattr(t, k) is not None for t in contracts)}
    if all(contract.outstanding is None for contract in contracts):
        shown.pop("quoted_upfront", None)
    if shown:
        rows = [
            [
                label,
                *(
                    "-" if getattr(c, k) is None else f(getattr(c, k))
                    for k, (_, f) in shown.items()
                ),
            ]
            for label, c in zip(labels(result), contracts, strict=True)
        ]
        table([_kind(result), *(header for header, _ in shown.values())], rows)


def _kind(result: PriceResult) -> str:
    return "Tranche" if len(result.tranches) == len(result.contracts) else "Contract"


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _range_text(low: float, high: float, digits: int) -> str:
    """Return ``low to high``, or one number if both print the same."""
    return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in (low, high)))


def _sector_text(correlation: float | Mapping[str, Mapping[str, float]]) -> str:
    """Return the correlation between the sectors' factors or, for a matrix, its range."""
    if not isinstance(correlation, Mapping):
        return f"sector correlation {correlation:.6g}"
    between = [value for a, row in correlation.items() for b, value in row.items() if a != b]
    if not between:
        return "one sector"
    return f"{len(correlation)} sectors correlated {_range_text(min(between), max(between), 3)}"


def copula_text(copula: Copula) -> str:
    """Return the copula's type and parameters in one line."""
    parts = []
    for key, value in copula.parameters.items():
        if key == "sector_correlation":
            parts.append(_sector_text(value))
        elif isinstance(value, float | int):
            parts.append(f"{key} {value:.6g}")
        elif is_surface(value):
            parts.append(f"skews at {len(value)} maturit{'y' if len(value) == 1 else 'ies'}")
        elif isinstance(value, Mapping):
            parts += [f"{100 * point:.4g}%: {100 * level:.4g}%" for point, level in value.items()]
        elif isinstance(value, np.ndarray) and key in ("correlation", "loading"):
            parts.append(f"{key} {_range_text(value.min(), value.max(), 4)}")
        elif key == "loadings":
            parts.append(f"{key} {value[0]:.6g} and {value[1]:.6g}")
        elif key == "matrix":
            parts.append("a matrix of correlations")
    return f"{copula.type} copula" + (f" ({', '.join(parts)})" if parts else "")


def _when(deal: Deal, result: PriceResult | None) -> str:
    """Return the contracts' maturity in words, or the longest if they differ."""
    conventions = resolve_conventions(deal)
    stated_ends = [c.maturity for c in result.contracts if c.maturity] if result else []
    ends = set(stated_ends or [conventions.maturity(deal.maturity, "maturity")])
    last = max(ends, key=conventions.years)
    text = (
        f"to {last}, valued on {deal.valuation_date}"
        if isinstance(last, date)
        else years_text(last)
    )
    return text if len(ends) == 1 else f"{len(ends)} maturities, the longest {text}"


def _pool_text(pool: Portfolio) -> str:
    if not pool.loans:
        return counted(pool.companies, "name")
    return f"{counted(len(pool.loans.ids), 'loan')} to {counted(pool.companies, 'borrower')}"


def _paydown_text(deal: Deal) -> str:
    """Return how a tape's pool is replenished and its tranches are repaid, in one line."""
    assert deal.portfolio.loans
    parts = [f"{deal.paydown.capitalize()} paydown" if deal.amortises else "No paydown"]
    if deal.sequential_trigger is not None:
        parts[0] += f" until losses pass {100 * deal.sequential_trigger:.6g}%"
    if deal.clean_up:
        parts.append(f"clean-up call below {100 * deal.clean_up:.6g}%")
    if isinstance(until := deal.portfolio.loans.replenish_until, date):
        parts.append(f"replenished until {until}")
    elif until:
        parts.append(f"replenished for {years_text(until)}")
    return ", ".join(parts)


def heading(deal: Deal, source: str, result: PriceResult | None = None) -> None:
    """Print the deal's name, pool, maturity and model, and how it was priced."""
    print_line(f"{deal.name} ({source})" if source else deal.name)
    copula = copula_text((result and result.copula) or deal.copula)
    if recovery := choose_recovery_model(deal).model:
        copula += f", {recovery['type']} recoveries"
    print_line(f"{_pool_text(deal.portfolio)}, {_when(deal, result)}, {copula}")
    if deal.portfolio.loans:
        print_line(_paydown_text(deal))
    if result and result.index_basis:
        steps = (
            f"{factor:.4f} to {tenor_label(end)}" for end, factor in result.index_basis.items()
        )
        print_line(f"Index basis: intensities times {', '.join(steps)}")
    if result:
        print_line(f"Method {result.method}, {result.backend} back end, {duration(result.seconds)}")


def print_price(result: PriceResult, deal: Deal, source: str) -> None:
    heading(deal, source, result)
    contract_table(result, {**_LEGS, **_LIFE} if deal.portfolio.loans else _LEGS)
    if deal.tranche_units == "amount":
        contract_table(result, _AMOUNTS)
    contract_table(result, _TERMS)
    contract_table(result, _CHECKS)
    if is_sampled([result]) and result.contracts[0].method_error_bp is not None:
        print_line()
        print_line(
            "The numerical error includes the standard error. The other errors are differences "
            "between prices, and include the noise of any that is sampled."
        )


def print_sweep(key: str, values: Sequence[float], results: Sequence[PriceResult]) -> None:
    """Print the break-evens at each swept value, and their standard errors if they have any."""

    def print_table(title: str, field: str, text: Callable[[Any], str]) -> None:
        rows = [
            [f"{value:.10g}", *(text(getattr(c, field)) for c in result.contracts)]
            for value, result in zip(values, results, strict=True)
        ]
        print_line()
        print_line(title)
        table([key.replace(".", ".\n", 1), *contract_labels(results)], rows)

    methods = " and ".join(dict.fromkeys(result.method for result in results))
    print_table(f"Break-evens in bp, by {methods}", "break_even_bp", fixed(3))
    if is_sampled(results):
        print_table("Standard errors in bp", "standard_error_bp", standard_error_text)


def contract_labels(results: Sequence[PriceResult]) -> list[str]:
    """Return the labels that results share. A contract whose points vary goes by its place."""
    columns = zip(*map(labels, results), strict=True)
    return [c[0] if len(set(c)) == 1 else f"tranche {at}" for at, c in enumerate(columns)]


def print_fit(result: PriceResult, deal: Deal, source: str) -> None:
    """Print the calibrated model and its residuals against the quotes."""
    heading(deal, source, result)
    if result.index_quotes:
        levels = (
            f"{bp:.2f} to {tenor_label(end)}" for end, bp in result.index_quotes.quoted[1].items()
        )
        print_line(f"Index level that fits, in bp: {', '.join(levels)}")
    contract_table(result, _FIT)
    fitted = [c for c in result.contracts if c.label != "0-100%"]
    residuals = [c.residual_bp for c in fitted if c.residual_bp is not None]
    if residuals:
        print_line()
        print_line(f"Root-mean-square residual {np.sqrt(np.mean(np.square(residuals))):.3f} bp")
