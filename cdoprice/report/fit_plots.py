"""Draw the plots of ``calibrate``: a skew, a surface, or a history of fits."""

from collections.abc import Mapping, Sequence
from datetime import date
from math import ceil
from typing import Any

import numpy as np

from cdoprice.analytics.calibration.history import Day
from cdoprice.errors import PricingError
from cdoprice.report.history import fitted_figures
from cdoprice.report.plots import PlotFile
from cdoprice.report.prices import copula_text, labels
from cdoprice.results.prices import PriceResult, TrancheResult
from cdoprice.terms.dates import Maturity, tenor_label


def plot_fit(file: PlotFile, result: PriceResult, skews: dict[str, PriceResult]) -> None:
    """Draw the correlation skews beside each quote's residual.

    ``skews`` holds base or compound correlation fits, by their label in the legend.
    """
    assert result.copula
    with file.axes(f"{result.deal}: {copula_text(result.copula)}", 2) as (skew, residuals):
        for (label, fit), marker in zip(skews.items(), "ox", strict=False):
            quoted = [
                t for t in fit.tranches if t.running_bp is not None and t.fixed_recovery is None
            ]
            base = [
                point
                for maturity in dict.fromkeys(t.maturity for t in quoted)
                for point in _skew_points([t for t in quoted if t.maturity == maturity])
            ]
            roots = [(t.detach, root) for t in quoted for root in t.compound_correlations or ()]
            points = 100 * np.array(base or roots).reshape(-1, 2)
            skew.plot(*points.T, marker=marker, ls="-" if base else "", label=label)
        skew.set(xlabel="Detachment point, %", ylabel="Correlation, %", ylim=(0, 103))
        skew.set_xlim(left=0)
        if skews:
            skew.legend()
        pairs = zip(labels(result), result.tranches, strict=False)
        fitted = [(label, t.residual_bp) for label, t in pairs if t.residual_bp is not None]
        heights = [residual for _, residual in fitted]
        residuals.bar(range(len(fitted)), heights, tick_label=[label for label, _ in fitted])
        residuals.tick_params("x", labelrotation=90 if len(fitted) > 7 else 0)
        reach = 1.1 * max(0.1, *map(abs, heights))
        residuals.set(xlabel="Tranche", ylabel="Residual, bp", ylim=(-reach, reach))


def _skew_points(tranches: Sequence[TrancheResult]) -> list[tuple[float, float]]:
    """Return each detachment point with its base correlation.

    A NaN ends the list, so that one maturity's line does not run into the next.
    """
    points = sorted(
        (t.detach, c) for t in tranches if (c := t.base_correlation) is not None and t.detach < 1
    )
    return [*points, (np.nan, np.nan)] if points else []


def plot_surface(
    file: PlotFile, name: str, surface: Mapping[Maturity, Mapping[float, float]]
) -> None:
    """Draw base correlations against the detachment point, and against the maturity."""
    with file.axes(f"{name}: base correlation surface", 2) as (by_strike, by_maturity):
        for (maturity, skew), colour in zip(
            surface.items(), _pick_colours(len(surface)), strict=True
        ):
            points = 100 * np.array(list(skew.items())).T
            by_strike.plot(*points, marker="o", color=colour, label=tenor_label(maturity))
        for strike in sorted({strike for skew in surface.values() for strike in skew}):
            line = {
                maturity: 100 * skew[strike] for maturity, skew in surface.items() if strike in skew
            }
            by_maturity.plot(
                list(line), list(line.values()), marker="o", label=f"{100 * strike:.4g}%"
            )
        by_strike.set(xlabel="Detachment point, %", ylabel="Correlation, %")
        by_maturity.set(xlabel="Maturity")
        by_maturity.sharey(by_strike)
        by_strike.legend(title="Maturity")
        by_maturity.legend(title="Detachment", loc="center left", bbox_to_anchor=(1, 0.5))
        if isinstance(next(iter(surface)), date):
            _format_date_axis(by_maturity)


def plot_history(file: PlotFile, name: str, days: Sequence[Day]) -> None:
    """Draw a panel for each fitted figure, with a line for each maturity.

    A dotted vertical line marks a date whose fit failed.
    """
    lines: dict[str, dict[Maturity, dict[date, float]]] = {}
    for day in days:
        if not day.result:
            continue
        for maturity, figures in fitted_figures(day.result).items():
            for key, value in figures.items():
                lines.setdefault(key, {}).setdefault(maturity, {})[day.valuation_date] = value
    if not lines:
        raise PricingError("there is no fitted figure to plot")
    maturities = sorted(
        {maturity for by_maturity in lines.values() for maturity in by_maturity}, key=str
    )
    colours = dict(zip(maturities, _pick_colours(len(maturities)), strict=True))
    column_count = min(len(lines), 3)
    with file.axes(
        f"{name}: history of the fit", column_count, ceil(len(lines) / column_count)
    ) as grid:
        panels, drawn = list(np.ravel(grid)), {}
        for axes, (key, by_maturity) in zip(panels, lines.items(), strict=False):
            for maturity, line in by_maturity.items():
                (drawn[maturity],) = axes.plot(
                    list(line), list(line.values()), marker=".", color=colours[maturity]
                )
            for day in days:
                if day.error:
                    axes.axvline(day.valuation_date, color="0.6", ls=":")
            axes.set_title(key)
            if key.endswith("%"):
                axes.set_ylabel("Correlation, %")
            _format_date_axis(axes)
        for axes in panels[len(lines) :]:
            axes.remove()
        handles, names = [drawn[maturity] for maturity in maturities], map(tenor_label, maturities)
        panels[0].figure.legend(handles, list(names), title="Maturity", loc="outside right center")


def _pick_colours(count: int) -> Any:
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.85, count))


def _format_date_axis(axes: Any) -> None:
    from matplotlib import dates

    locator: Any = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    first, last = axes.get_xlim()
    if last - first < 3:  # Over so few days, the automatic ticks would mark hours.
        locator = dates.DayLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
