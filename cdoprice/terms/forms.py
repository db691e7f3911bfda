"""The deal file's forms as the classes' values, so that a program can write either."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, TypeVar

from cdoprice.errors import DealError
from cdoprice.terms.curve import CURVE_KINDS, Curve, pillar_time
from cdoprice.terms.frames import is_frame, unlabelled
from cdoprice.terms.numbers import has_unit
from cdoprice.terms.ranges import AMOUNT, FRACTION, RATE, plain
from cdoprice.terms.tranche import Tranche

Made = TypeVar("Made")


def built(kind: Callable[..., Made], given: Any, key: str) -> Any:
    """From a mapping of its fields. Anything else stays as it is."""
    if not isinstance(given, Mapping):
        return given
    try:
        return kind(**{plain(name): value for name, value in given.items()})
    except TypeError as error:
        raise DealError(str(error).rpartition("() ")[2], key) from None


def listed(given: Any, key: str) -> list[Any]:
    if is_frame(given):
        return [row.dropna().to_dict() for _, row in given.iterrows()]
    if isinstance(given, str | Mapping) or not hasattr(given, "__iter__"):
        raise DealError("expected a list; a file needs load_deal", key)
    return list(given)


def tranches_of(given: Sequence[Any], scale: float) -> list[Any]:
    """From ascending points, or mappings. ``scale`` is the pool, in the points' units."""

    def point(value: Any) -> Any:
        share = isinstance(value, str) and has_unit(value)
        return scale * FRACTION.one(value, "tranches") if share else AMOUNT.one(value, "tranches")

    if len(given) > 1 and not any(isinstance(item, Tranche | Mapping) for item in given):
        return [Tranche(*span) for span in pairwise(map(point, given))]
    scaled = (
        {k: point(v) if k in ("attach", "detach") else v for k, v in item.items()}
        if isinstance(item, Mapping)
        else item
        for item in given
    )
    return [built(Tranche, item, "tranches") for item in scaled]


def rate_of(given: Any, day: date | None) -> float | Curve:
    if not isinstance(given := unlabelled(given), Mapping):
        return given if isinstance(given, Curve) else RATE.one(given, "rate")
    kind = next((key for key in CURVE_KINDS if key in given), "")
    terms = {key: unlabelled(value) for key, value in given.items()} if kind else {}
    deposits, quotes = terms.pop("deposit_rates", {}), terms.pop(kind, given)
    if not (isinstance(deposits, Mapping) and isinstance(quotes, Mapping)):
        raise DealError("expected tenors and values, such as {5Y: 3.3%}", "rate")
    quotes = {**deposits, **quotes}
    fields = {
        "times": [pillar_time(str(label), day) for label in quotes],
        "values": list(quotes.values()),
        "tenors": list(quotes) if all(isinstance(t, str | date) for t in quotes) else (),
    }
    curve: Curve = built(
        Curve, fields | terms | {"kind": kind or "zero_rates", "deposits": len(deposits)}, "rate"
    )
    return curve
