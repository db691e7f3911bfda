"""Drop or fill in the names that have no quote at any tenor, as ``portfolio.unquoted`` says."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.defaults import defaulted_names
from cdoprice.inputs.node import Node
from cdoprice.notices import Notice, listed
from cdoprice.terms.ranges import CREDIT

_OFFER = (
    "to go on without it, set portfolio.unquoted: drop, or average for the pool's average curve"
)
_LISTED = 5


class _UnquotedNotice(Notice):
    """The warning about names that have no quote. Its text lists only the first few."""

    names: frozenset[str]


def unquoted_names(notes: Iterable[str]) -> frozenset[str]:
    """Return the live names that a deal's notes report as having no quote."""
    return frozenset(
        name for note in notes if isinstance(note, _UnquotedNotice) for name in note.names
    )


def settle_unquoted(
    fields: dict[str, Node], values: dict[str, Any], count: int, day: date | None
) -> int:
    """Drop or fill in the unquoted names in ``values``, and return the number of names left.

    A name that has defaulted by ``day`` needs no quote. ``values["stand_ins"]`` notes those that
    have none, in lower case.
    """
    rule = fields["unquoted"].choice(("drop", "average")) if "unquoted" in fields else ""
    kind = next((key for key in CREDIT if key in values), "")
    if not kind or np.ndim(values[kind]) != 1 + ("tenors" in values):
        return count
    quotes = np.array(values[kind]).reshape(count, -1)
    if not (is_unquoted := np.isnan(quotes).all(axis=1)).any():
        return count
    names = values.get("names") or [str(at + 1) for at in range(count)]
    defaulted = defaulted_names(fields, day)
    live = [
        at for at in np.flatnonzero(is_unquoted).tolist() if names[at].casefold() not in defaulted
    ]
    quotes_node = fields.get(kind) or fields["file"]
    if is_unquoted.all():
        raise quotes_node.error("no name has a quote")
    if live and not rule:
        where = "" if kind in fields else values["lines"][live[0]]
        others = f", nor have {len(live) - 1} more names" if len(live) > 1 else ""
        cause = f"{names[live[0]]} has no quote{f' on {day}' if day else ''}{others}; {_OFFER}"
        raise quotes_node.error(str(DealError(cause, where=where)))
    if live and rule == "average" and kind == "upfront" and np.ptp(values.get("coupon_bp", 0)):
        raise fields["unquoted"].error("upfronts at different coupons have no average")
    quotes[is_unquoted] = np.ma.masked_invalid(quotes).mean(axis=0).filled(np.nan)
    values[kind] = quotes.reshape(np.shape(values[kind]))
    values["stand_ins"] = {names[at].casefold() for at in np.flatnonzero(is_unquoted)} & defaulted
    if live:
        unquoted = listed((names[at] for at in live), _LISTED)
        outcome = "dropped" if rule == "drop" else "given the average curve"
        notice = _UnquotedNotice(
            str(fields["unquoted"].error(f"{unquoted}: no quote, so {outcome}"))
        )
        notice.names = frozenset(names[at] for at in live)
        fields["unquoted"].source.warnings.append(notice)
    if rule != "drop":
        return count
    kept = np.delete(np.arange(count), live).tolist()
    for key, value in values.items():
        if key != "tenors" and isinstance(value, list):
            values[key] = [value[at] for at in kept]
        elif key != "tenors" and np.ndim(value):
            values[key] = value[kept]
    return len(kept)
