"""A loan tape's totals, in all and by rating, sector and borrower, as plain data for ``show``."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.terms.loans import Loans


class _Sums(NamedTuple):
    """What adds up over borrowers, as ``[borrower]``. ``x_balance`` is x times the balance."""

    loans: Floats
    borrowers: Floats
    balance: Floats
    pd_balance: Floats
    lgd_balance: Floats
    expected_loss: Floats


def summarise_tape(
    loans: Loans, names: Sequence[str], sector: Sequence[str] | None, pd: Floats, today: date | None
) -> dict[str, Any]:
    """Return the tape's figures. ``names``, ``sector`` and the one-year ``pd`` are by borrower.

    The expected loss is PD times LGD times today's balance, as banks state it, so it leaves out
    the year's repayments. If the PDs are NaN, the figures that need them are left out. Ratings run
    from the safest, and sectors and borrowers from the largest.
    """
    exposed = np.bincount(loans.borrower, loans.balance * loans.lgd).astype(float)
    counts, balance = np.bincount(loans.borrower).astype(float), loans.by_borrower()[0]
    sums = _Sums(counts, np.ones(len(pd)), balance, pd * balance, exposed, pd * exposed)
    borrowers = _figures(sums, np.arange(len(names)))
    labels = {"name": names, "rating": loans.ratings, "sector": sector}
    largest_first = [
        {key: column[at] for key, column in labels.items() if column}
        | {key: value for key, value in borrowers[at].items() if key != "borrowers"}
        for at in np.argsort(-balance, kind="stable").tolist()
    ]
    return {
        "tape": {
            **_figures(sums, np.zeros(len(names), int))[0],
            **_schedule(loans, today),
            "by_rating": sorted(
                _by_label("rating", loans.ratings, sums), key=lambda r: r.get("pd", 0)
            ),
            "by_sector": sorted(_by_label("sector", sector, sums), key=lambda r: -r["balance"]),
        },
        "names": largest_first,
    }


def _by_label(key: str, labels: Sequence[str] | None, sums: _Sums) -> list[dict[str, Any]]:
    """Return the figures of the borrowers that share each label."""
    if labels is None:
        return []
    places = {label: at for at, label in enumerate(dict.fromkeys(labels))}
    figures = _figures(sums, np.array([places[label] for label in labels]))
    return [{key: label} | figures[at] for label, at in places.items()]


def _figures(sums: _Sums, group: Ints) -> list[dict[str, Any]]:
    """Return each group's counts and amounts, and its PD and LGD weighted by balance."""
    loans, borrowers, balance, pd, lgd, loss = (np.bincount(group, values) for values in sums)
    columns = {
        "loans": loans.astype(int),
        "borrowers": borrowers.astype(int),
        "balance": balance,
        "share": balance / balance.sum(),
        "pd": pd / balance,
        "lgd": lgd / balance,
        "expected_loss": loss,
        "expected_loss_rate": loss / balance,
    }
    columns = {key: values for key, values in columns.items() if not np.isnan(values).any()}
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _schedule(loans: Loans, today: date | None) -> dict[str, Any]:
    """Return the average life, with no defaults, of the loans that have a maturity."""
    term, held = loans.years_left(today), loans.years_replenished(today)
    life, ends = held + np.where(loans.linear, term / 2, term), np.isfinite(term)
    average = float(np.average(life[ends], weights=loans.balance[ends])) if ends.any() else None
    return {
        "scheduled_average_life": average,
        "replenished_years": held,
        "loans_without_maturity": int((~ends).sum()),
        "balance_without_maturity": float(loans.balance[~ends].sum()),
    }
