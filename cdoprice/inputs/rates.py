"""The ``rate`` key: a flat rate, or a curve, inline or in a file."""

from datetime import date

from cdoprice.inputs.node import Node
from cdoprice.inputs.per_name import is_file
from cdoprice.terms.curve import CURVE_KINDS, Curve
from cdoprice.terms.ranges import RATE, plain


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
        return node.number(RATE)
    from cdoprice.inputs.curves import inline_curve, read_curve

    return read_curve(given, kind, day) if is_file(given) else inline_curve(given, kind, day)
