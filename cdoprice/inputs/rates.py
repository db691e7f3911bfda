"""The ``rate`` key: a flat rate, or a curve, inline or in a file."""

from datetime import date

import numpy as np

from cdoprice.inputs.node import Node
from cdoprice.inputs.numbers import has_unit
from cdoprice.inputs.per_name import is_file
from cdoprice.model.curve import CURVE_KINDS, Curve
from cdoprice.model.ranges import RATE, plain

_HIGH_RATE = 0.3


def read_rate(node: Node, day: date | None) -> float | Curve:
    if isinstance(node.value, Curve):
        return node.value
    kind, given = "", node
    if node.is_mapping and any(plain(label) in CURVE_KINDS for label, _ in node.value):
        kinds = node.fields(CURVE_KINDS)
        if len(kinds) > 1:
            raise node.error("give one kind of curve")
        ((kind, given),) = kinds.items()
    if not (kind or given.is_mapping or is_file(given)):
        rate = node.number(RATE)
        if not has_unit(node.text()):
            _doubt(node, rate)
        return rate
    from cdoprice.inputs.curves import inline_curve, read_curve

    curve = read_curve(given, kind, day) if is_file(given) else inline_curve(given, kind, day)
    zeros = (
        -np.log(curve.values) / curve.times if curve.kind == "discount_factors" else curve.values
    )
    _doubt(node, float(zeros[np.abs(zeros).argmax()]))
    return curve


def _doubt(node: Node, rate: float) -> None:
    if rate > _HIGH_RATE or rate < -0.05:
        node.warn(
            f"a rate of {rate:g} is {100 * rate:g}% a year; "
            f"were percent ({rate:g}%) or basis points ({rate:g}bp) meant?"
        )
