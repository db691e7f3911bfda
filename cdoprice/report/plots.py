"""Draw plots and save them as files. This needs matplotlib, from the extra ``plot``."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cdoprice.engines import BENCHMARK
from cdoprice.errors import DealError, PricingError
from cdoprice.report.comparison import (
    has_errors,
    may_be_noise,
    results_by_method,
    worst_contract,
    worst_error,
)
from cdoprice.report.prices import contract_labels, is_sampled
from cdoprice.report.saving import check_free, save
from cdoprice.report.text import escape_controls, years_text
from cdoprice.results.comparison import ComparisonSweep
from cdoprice.results.prices import PriceResult

if TYPE_CHECKING:
    from cdoprice.analytics.loss import LossDistribution

_FORMATS = (".png", ".svg", ".pdf")
_MOST_SECTORS, _LONGEST_SECTOR = 20, 28
_ERROR_FLOOR_BP = 1e-4
_ERROR_LABEL = f"Largest error against exact, bp (drawn at {_ERROR_FLOOR_BP:g} if less)"


class PlotFile(NamedTuple):
    """The file that --plot names, and whether --force lets it be replaced."""

    path: Path
    force: bool

    def check(self) -> None:
        """Raise an error now, before the work starts, if the plot could not be saved."""
        if self.path.suffix.lower() not in _FORMATS:
            raise DealError(f"the file's name must end in one of {', '.join(_FORMATS)}", "--plot")
        check_free(self.path, self.force)
        if find_spec("matplotlib") is None:
            raise PricingError(
                "--plot needs matplotlib: in the checkout, run pip install '.[plot]'"
            )

    @contextmanager
    def axes(self, title: str, panels: int = 1, rows: int = 1) -> Iterator[Any]:
        """Yield the axes of ``rows`` rows of ``panels`` panels, and then save the figure."""
        import warnings

        import matplotlib
        from matplotlib.figure import Figure

        style: Any = {"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3}
        with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):
            figure = Figure(figsize=(5 + 3 * panels, 2 + 3 * rows), dpi=120, layout="constrained")
            figure.suptitle(textwrap.fill(escape_controls(title), 50 + 30 * panels))
            yield figure.subplots(rows, panels)
            content = io.BytesIO()
            figure.savefig(content, format=self.path.suffix[1:].lower())
        save(self.path, content.getvalue(), self.force)


def _format_log_axis(axis: Any) -> None:
    """Use plain tick labels, since mathematical text is turned off to protect users' labels."""
    axis.set_major_formatter(lambda value, _: f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")


def _number_log_axis(axis: Any) -> None:
    """Put plain numbers on a logarithmic axis, even if it spans no power of ten."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    low, high = axis.get_view_interval()
    if high < 8 * low:
        axis.set_major_locator(MaxNLocator(6))
    elif high < 1000 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    _format_log_axis(axis)


def _require_errors(results: Sequence[PriceResult]) -> None:
    if not any(map(has_errors, results)):
        raise PricingError(
            "--plot draws errors against exact, which cannot price this deal; leave --plot out"
        )


def _point_label(result: PriceResult) -> str:
    return result.method + " (may be noise)" * may_be_noise(worst_contract(result))


def plot_comparison(file: PlotFile, results: Sequence[PriceResult]) -> None:
    """Draw each method's largest error against its whole time, and against its own."""
    _require_errors(results)
    with file.axes(f"{results[0].deal}: error against time", 2) as (whole, alone):
        whole.set(xlabel="Time of the whole price, ms", ylabel=_ERROR_LABEL)
        alone.set(xlabel="Time of the method alone, ms")
        panels = []
        for axes, field in ((whole, "seconds"), (alone, "method_seconds")):
            points = sorted(
                (1e3 * seconds, max(worst_error(result), _ERROR_FLOOR_BP), _point_label(result))
                for result in results
                if (seconds := getattr(result, field))
            )
            axes.set(xscale="log", yscale="log")
            axes.scatter([x for x, _, _ in points], [y for _, y, _ in points], zorder=3)
            axes.margins(0.2, 0.15)
            _number_log_axis(axes.xaxis)
            _number_log_axis(axes.yaxis)
            panels.append((axes, points))
        for axes, points in panels:
            if points:
                _label_points(axes, points)


def plot_comparison_sweep(file: PlotFile, sweep: ComparisonSweep) -> None:
    """Draw each method's largest error against the swept key. A skipped value leaves a gap."""
    _require_errors([result for each in sweep.results for result in each.results])
    by_method = results_by_method(sweep)
    if len(by_method) > 1:
        by_method.pop(BENCHMARK, None)
    ascending = np.argsort(sweep.values)
    with file.axes(f"{sweep.results[0].results[0].deal}: error by {sweep.sweep}") as axes:
        axes.set(xlabel=escape_controls(sweep.sweep), ylabel=_ERROR_LABEL, yscale="log")
        for line, (method, results) in enumerate(by_method.items()):
            errors = np.array([worst_error(r) if r and has_errors(r) else np.nan for r in results])
            # Hollow markers of different shapes keep methods visible where their errors coincide.
            axes.plot(
                np.array(sweep.values)[ascending],
                np.maximum(errors, _ERROR_FLOOR_BP)[ascending],
                marker="os^vDx+"[line % 7],
                fillstyle="none",
                label=method,
            )
        noisy = [
            (value, max(worst_error(result), _ERROR_FLOOR_BP))
            for value, comparison in zip(sweep.values, sweep.results, strict=True)
            for result in comparison.results
            if may_be_noise(worst_contract(result))
        ]
        if noisy:
            axes.scatter(*zip(*noisy, strict=True), s=200, color="0.85", label="may be noise")
        _number_log_axis(axes.yaxis)
        axes.figure.legend(loc="outside right center", fontsize=9)


def _label_points(axes: Any, points: list[tuple[float, float, str]]) -> None:
    """Put each label in the nearest clear place, with a line back to its point if it moved."""
    axes.figure.draw_without_rendering()
    spots = axes.transData.transform([point[:2] for point in points]) * 72 / axes.figure.dpi
    occupied = [(x - 3, x + 3, y) for x, y in spots]
    for (x, y, text), (left, level) in zip(points, spots, strict=True):
        start, end = left + 6, left + 6 + 5.2 * len(text)
        for lift in (0, 11, -11, -22, *range(22, 300, 11)):
            if all(end < a or start > b or abs(level + lift - at) > 9 for a, b, at in occupied):
                break
        occupied.append((start, end, level + lift))
        line = {"arrowstyle": "-", "color": "0.75", "linewidth": 0.6, "relpos": (0, 0.5)}
        style = {"textcoords": "offset points", "fontsize": 9, "va": "center"}
        axes.annotate(text, (x, y), (6, lift), arrowprops=line if lift else None, **style)


def plot_sweep(
    file: PlotFile, key: str, values: Sequence[float], results: Sequence[PriceResult]
) -> None:
    """Draw each contract's break-even spread against the swept key."""
    with file.axes(f"{results[0].deal}: break-evens by {key}") as axes:
        spreads = np.array([[c.break_even_bp for c in result.contracts] for result in results])
        lines = axes.plot(values, spreads, marker=".", label=contract_labels(results))
        axes.set(xlabel=escape_controls(key), ylabel="Break-even, bp")
        if is_sampled(results):
            errors = np.array([[c.standard_error_bp or 0.0 for c in r.contracts] for r in results])
            for line, spread, error in zip(lines, spreads.T, errors.T, strict=True):
                axes.errorbar(
                    values, spread, 2 * error, fmt="none", color=line.get_color(), capsize=3
                )
            axes.set(ylabel="Break-even, bp, with bars of two standard errors")
        if spreads.max() > 30 * max(spreads.max(axis=0).min(), 1):
            axes.set_yscale("symlog", linthresh=1, linscale=0.4)
            axes.set_ylim(min(spreads.min(), 0), 1.5 * spreads.max())
            _format_log_axis(axes.yaxis)
        axes.figure.legend(loc="outside right center")


def plot_loss(file: PlotFile, distribution: "LossDistribution") -> None:
    """Draw the loss histogram, and beside it the tail with each value at risk and any sectors."""
    from cdoprice.report.loss import histogram

    title = f"{distribution.deal}: loss after {years_text(round(distribution.horizon, 3))}"
    with file.axes(title, 3 if distribution.sector_contributions else 2) as (body, tail, *others):
        if others:
            _draw_sectors(others[0], distribution)
        edges, chances = histogram(distribution, 60, 0.001)
        body.stairs(100 * chances[:-1], 100 * edges, fill=True)
        body.set(xlabel="Loss, % of the pool", ylabel="Chance, %")
        exceedance = distribution.probabilities[::-1].cumsum()[::-1]
        shown = exceedance > 1e-6
        tail.step(100 * distribution.losses[shown], 100 * exceedance[shown], where="pre")
        tail.set(
            xlabel="Loss, % of the pool", ylabel="Chance of this loss or more, %", yscale="log"
        )
        _format_log_axis(tail.yaxis)
        for at, (level, loss) in enumerate(distribution.var.items(), start=1):
            tail.axvline(
                100 * loss, color=f"C{at}", ls="--", label=f"{100 * float(level):g}% value at risk"
            )
        tail.legend()


def _draw_sectors(axes: Any, distribution: "LossDistribution") -> None:
    """Draw the largest sectors' shares of the farthest tail, beside their shares of the pool."""
    from cdoprice.report.loss import level_label, sector_labels

    assert distribution.sector_contributions and distribution.sector_shares is not None
    level, parts = list(distribution.sector_contributions.items())[-1]
    shown = np.argsort(-parts, kind="stable")[:_MOST_SECTORS]
    places, labels = np.arange(len(shown)), sector_labels(distribution)
    tail_shares = parts[shown] / (distribution.es[level] or 1)
    axes.barh(places - 0.2, 100 * tail_shares, 0.4, label=f"of the {level_label(level)} tail")
    axes.barh(places + 0.2, 100 * distribution.sector_shares[shown], 0.4, label="of the pool")
    axes.set_yticks(places, [escape_controls(labels[at])[:_LONGEST_SECTOR] for at in shown])
    axes.invert_yaxis()
    note = f" (top {len(shown)} of {len(parts)})" if len(shown) < len(parts) else ""
    axes.set(xlabel=f"Sector's share, %{note}")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
