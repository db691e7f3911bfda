"""Read the ``rate`` key: a flat rate, or a curve, inline or in a file."""

from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.node import Node
from cdoprice.inputs.per_name import is_file
from cdoprice.inputs.table_keys import (
    SETTING_KEYS,
    TABLE_KEYS,
    check_settings_have_file,
    has_file_key,
    table_fields,
    table_source,
)
from cdoprice.terms.curve import CURVE_KINDS, DAY_COUNTS, FIXED_FREQUENCY, Curve, pillar_time
from cdoprice.terms.dates import is_date, parse_tenor
from cdoprice.terms.ranges import RATE, plain

if TYPE_CHECKING:
    from cdoprice.inputs.tables.curve import Pillars

_SWAP_TERMS = ("deposit_rates", "fixed_frequency", "fixed_day_count", "deposit_day_count")
_NEEDS_FIXED_LEG = (
    "holds deposits or swaps, and not zero rates; give the swaps' fixed leg, as in "
    "rate: {swap_rates: FILE, fixed_frequency: 2, fixed_day_count: 30/360}"
)
_ASSUMED_FIXED_LEG = (
    "the swaps' fixed leg is annual and ACT/360 unless fixed_frequency and fixed_day_count say "
    "otherwise; give both"
)


def read_rate(node: Node, day: date | None) -> float | Curve:
    """Return a flat rate or a curve. ``day`` is the valuation date, from which pillars count."""
    if isinstance(node.value, Curve):
        return node.value
    kind, quotes, fields, settings = "", node, {}, {}
    if node.is_mapping and any(
        plain(k) in (*CURVE_KINDS, *_SWAP_TERMS, "file") for k, _ in node.value
    ):
        fields = node.fields((*CURVE_KINDS, *_SWAP_TERMS, *TABLE_KEYS))
        settings = {key: fields.pop(key) for key in SETTING_KEYS if key in fields}
        if len(kinds := [key for key in fields if key not in _SWAP_TERMS]) != 1:
            raise node.error("give one kind of curve")
        quotes = fields.pop(kinds[0])
        kind = "swap_rates" if fields else "" if kinds[0] == "file" else kinds[0]
        if fields and kinds[0] not in (kind, "file"):
            next(iter(fields.values())).refuse_or_warn("goes with swap_rates")
            kind = kinds[0]
    elif not (quotes.is_mapping or is_file(quotes)):
        return node.number(RATE)
    terms: dict[str, Any] = {
        key: child.number(FIXED_FREQUENCY) if key == "fixed_frequency" else child.choice(DAY_COUNTS)
        for key, child in fields.items()
        if key != "deposit_rates"
    }
    deposits = (
        [_read_pillars(fields["deposit_rates"], {}, kind, day)] if "deposit_rates" in fields else []
    )
    if isda := _isda_curve(quotes, settings, kind, day):
        pillars, terms = isda[0], isda[1] | terms
    else:
        pillars = _read_pillars(quotes, settings, kind, day)
    with quotes.blamed():
        return _build_curve(pillars, deposits, terms, quotes)


def _isda_curve(
    node: Node, settings: dict[str, Node], kind: str, day: date | None
) -> tuple["Pillars", dict[str, Any]] | None:
    """Return the rates and their conventions, if the node names a file in ISDA's XML."""
    if not isinstance(node.value, str) or not is_file(node):
        return None
    from cdoprice.inputs.isda_curve import is_isda_curve, read_isda_curve

    with node.blamed():
        path = node.path()
        if not node.source.parse_once(("is ISDA's", path), lambda: is_isda_curve(path)):
            return None
        if settings or kind not in ("", "swap_rates"):
            raise DealError("ISDA's XML says what it holds; give it as rate: FILE")
        return read_isda_curve(node.path(), day, node.source.warnings)


def _read_pillars(node: Node, settings: dict[str, Node], kind: str, day: date | None) -> "Pillars":
    """Return a curve's points, from a table or from a mapping of tenors to values."""
    from cdoprice.inputs.tables.curve import Pillars, read_curve_table

    if is_file(node) or has_file_key(node):
        origin = table_source(settings | table_fields(node))
        with node.blamed():
            return read_curve_table(origin, kind, day, node.source.log)
    check_settings_have_file(settings)
    kind, entries = kind or "zero_rates", list(node.entries("5Y: 3.3%"))
    times = [_read_pillar_time(value.like(label), day) for label, value in entries]
    values = [value.number(CURVE_KINDS[kind]) for _, value in entries]
    return Pillars(kind, times, values, [label for label, _ in entries], [""] * len(times), [])


def _read_pillar_time(node: Node, day: date | None) -> float:
    with node.blamed():
        return pillar_time(node.text(), day)


def _build_curve(
    pillars: "Pillars", deposits: list["Pillars"], terms: dict[str, Any], node: Node
) -> Curve:
    """Return the curve. A pillar at time 0 is left out, since every curve starts at 1 there."""
    for time, value, label in zip(pillars.times, pillars.values, pillars.labels, strict=True):
        if time < 0 or (time == 0 and pillars.kind == "discount_factors" and value != 1):
            node.warn(f"the pillar {label} is not after the valuation date, so it is not used")
    rows: list[Any] = [
        (time, *row)
        for part in (*deposits, pillars)
        for time, *row in zip(
            part.times,
            part.values,
            part.labels,
            part.places,
            part.instruments or ["" if part is pillars else "deposit"] * len(part.times),
            strict=True,
        )
        if time > 0
    ]
    if not rows:
        raise DealError("a curve needs one value for each time, and at least one")
    times, values, labels, places, instruments = zip(*rows, strict=True)
    if pillars.kind != "swap_rates" and any(instruments):
        node.warn(f"its deposits and swaps were read as {pillars.kind.replace('_', ' ')}")
    if pillars.kind == "swap_rates":
        typed_leg = {"fixed_frequency", "fixed_day_count"} <= terms.keys()
        if not typed_leg and ("swap" in instruments or {"deposit", ""} <= set(instruments)):
            if any(places) or not node.is_from_python:
                first_swap = instruments.index("swap" if "swap" in instruments else "")
                raise DealError(_NEEDS_FIXED_LEG, where=places[first_swap])
            node.warn(_ASSUMED_FIXED_LEG)
        terms["deposits"] = count = instruments.count("deposit")
        if "deposit" in [kind for _, kind in sorted(zip(times, instruments, strict=True))][count:]:
            raise DealError("every deposit must be shorter than every swap", where=places[-1])
    typed = all(parse_tenor(label) is not None or is_date(label) for label in labels)
    try:
        return Curve(
            np.array(times), np.array(values), pillars.kind, labels if typed else (), **terms
        )
    except DealError as error:
        raise DealError(error.cause, where=places[error.item or 0]) from None
