"""The tables of ``risk``."""

import numpy as np

from cdoprice.report.prices import Columns, contract_table, fixed, labels, standard_error_text
from cdoprice.report.terminal import print_line, table
from cdoprice.results.prices import PriceResult

_SUMMARY: Columns = {
    "break_even_bp": ("Break-even\nbp", fixed(3)),
    "standard_error_bp": ("Standard\nerror bp", standard_error_text),
    "correlation_delta": ("Correlation\n+0.01", fixed(3, 1e4)),
    "recovery_delta": ("Recovery\n+0.01", fixed(3, 1e4)),
    "rate_delta": ("Rate\n+1 bp", fixed(3, 1e4)),
    "hedge_ratio": ("Hedge\nratio", fixed(3)),
}
_BY_NAME = {
    "intensity_delta": ("Intensity delta: +1 bp on one name's intensity", 4),
    "spread_delta": ("Spread delta: +1 bp on one name's spreads", 4),
    "jump_to_default": ("Jump to default: one name defaults today", 2),
}


def _print_by_strike(result: PriceResult) -> None:
    deltas = [contract.correlation_delta_by_strike or {} for contract in result.contracts]
    if strikes := sorted({strike for by_strike in deltas for strike in by_strike}):
        print_line()
        print_line("Correlation delta: +0.01 at one strike")
        rows = [
            [label, *(fixed(3, 1e4)(by_strike.get(strike, 0.0)) for strike in strikes)]
            for label, by_strike in zip(labels(result), deltas, strict=True)
        ]
        table(["Tranche", *(f"{100 * strike:.4g}%" for strike in strikes)], rows)


def print_risk(result: PriceResult, top: int | None) -> None:
    """Print each contract's sensitivities, in total and by name.

    With ``top``, each table keeps the names of largest effect, added over the contracts.
    """
    print_line("Changes in value are to the protection buyer, in bp of the contract's notional.")
    contract_table(result, _SUMMARY)
    _print_by_strike(result)
    names = result.names or ()
    for key, (title, digits) in _BY_NAME.items():
        if getattr(result.contracts[0], key) is None:
            continue
        values, text = np.array([getattr(c, key) for c in result.contracts]).T, fixed(digits, 1e4)
        order = np.arange(len(names))
        if top and top < len(names):
            order = np.argsort(-np.abs(values).sum(axis=1).round(14), kind="stable")[:top]
            title += f" (top {top} of {len(names)})"
        rows = [[names[name], *map(text, values[name])] for name in order]
        if key != "jump_to_default":
            rows.append(["All names", *map(text, values.sum(axis=0))])
        print_line()
        print_line(title)
        table(["Name", *labels(result)], rows)
