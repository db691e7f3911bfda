"""The tables of ``show`` for a loan tape."""

from collections.abc import Sequence
from typing import Any

from cdoprice.notices import counted
from cdoprice.report.terminal import print_line, table

LARGEST_BORROWERS = 10
"""How many are listed unless the user says."""
_TITLES = {
    "rating": "Rating",
    "sector": "Sector",
    "loans": "Loans",
    "borrowers": "Borrowers",
    "balance": "Balance",
    "share": "Share %",
    "pd": "PD %",
    "lgd": "LGD %",
    "expected_loss_rate": "Loss %",
}
_PERCENT_DECIMALS = {"share": 2, "pd": 3, "lgd": 1, "expected_loss_rate": 3}


def print_tape(data: dict[str, Any], top: int) -> None:
    """Print a tape's totals, and its ``top`` largest borrowers, or all if that is 0."""
    tape, borrowers = data["tape"], data["names"][: top or None]
    print_line()
    print_line(
        f"{counted(tape['loans'], 'loan')} to {counted(tape['borrowers'], 'borrower')}, with a "
        f"balance of {_amount(tape['balance'])}."
    )
    if "pd" in tape:
        print_line(
            f"Weighted by balance, the one-year PD is {tape['pd']:.3%} and the LGD is "
            f"{tape['lgd']:.1%}."
        )
        print_line(
            f"One year's expected loss on today's balances is {_amount(tape['expected_loss'])}, "
            f"or {tape['expected_loss_rate']:.6%}."
        )
    else:
        print_line(f"Weighted by balance, the LGD is {tape['lgd']:.1%}.")
        print_line("The tape has no PDs: its deal gives them, in portfolio.ratings.")
    print_line(_describe_life(tape))
    for key in ("rating", "sector"):
        if rows := tape[f"by_{key}"]:
            _print_rows(_TITLES[key], key, rows)
    # With this column too, the table would not fit in 80 columns.
    shown = [{k: v for k, v in row.items() if k != "expected_loss_rate"} for row in borrowers]
    _print_rows("Largest borrowers", "name", shown)
    if len(borrowers) < tape["borrowers"]:
        print_line(f"and {tape['borrowers'] - len(borrowers):,} more; --top 0 shows all")


def _describe_life(tape: dict[str, Any]) -> str:
    """Return the sentences about the average life, with what it includes and leaves out."""
    if (life := tape["scheduled_average_life"]) is None:
        return "No loan has a maturity, so all outlive the deal, and there is no average life."
    text = f"The scheduled average life is {life:.2f} years"
    if held := tape["replenished_years"]:
        text += f", including {held:.2f} of replenishment"
    if count := tape["loans_without_maturity"]:
        share = tape["balance_without_maturity"] / tape["balance"]
        text += (
            f". It leaves out {counted(count, 'loan')} with no maturity, {share:.1%} of the pool"
        )
    return f"{text}."


def _print_rows(title: str, label: str, rows: Sequence[dict[str, Any]]) -> None:
    keys = [key for key in _TITLES if key != label and key in rows[0]]
    cells = [[row[label] or "(none)", *(_cell(key, row[key]) for key in keys)] for row in rows]
    table([title, *(_TITLES[key] for key in keys)], cells)


def _cell(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value or "-"
    if key in _PERCENT_DECIMALS:
        return f"{100 * value:.{_PERCENT_DECIMALS[key]}f}"
    return _amount(value)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.6g}"
