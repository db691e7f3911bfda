"""The ``tranches`` section: ascending points, or one entry a tranche with its terms."""

from itertools import pairwise

from cdoprice.inputs.node import Node
from cdoprice.inputs.numbers import has_unit
from cdoprice.model import limits
from cdoprice.model.ranges import AMOUNT, FRACTION, SPREAD_BP
from cdoprice.model.tranche import UPFRONT, Tranche

_TERMS = {"running_bp": SPREAD_BP, "upfront": UPFRONT, "notional": AMOUNT}


def read_tranches(node: Node, pool_nominal: float | None) -> list[Tranche]:
    """``pool_nominal`` is given where points are amounts; a percentage is then a share of it."""

    def point(item: Node) -> float:
        if pool_nominal is None:
            return item.number(FRACTION)
        return (
            item.number(FRACTION) * pool_nominal if has_unit(item.text()) else item.number(AMOUNT)
        )

    items = node.words()
    if all(isinstance(item.value, Tranche) for item in items):
        return [item.value for item in items]
    listed = any(item.is_mapping for item in items)
    limits.within(len(items) - (not listed), limits.TRANCHES, "tranches", node.key, node.where)
    tranches = []
    if not listed:
        points = [point(item) for item in items]
        if len(points) < 2:
            raise node.error("expected at least two points, such as [0, 3%]")
        for item, span in zip(items[1:], pairwise(points), strict=True):
            with item.blamed():
                tranches.append(Tranche(*span))
    for item in items if listed else ():
        fields = item.fields(("attach", "detach", *_TERMS))
        if "attach" not in fields or "detach" not in fields:
            raise item.error("a tranche needs attach and detach")
        terms = {
            key: fields[key].number(allowed) for key, allowed in _TERMS.items() if key in fields
        }
        span = point(fields["attach"]), point(fields["detach"])
        with item.blamed():
            tranches.append(Tranche(*span, **terms))
    if pool_nominal is not None and max(t.attach for t in tranches) >= pool_nominal:
        node.warn(f"a tranche attaches at or above the pool's whole nominal, {pool_nominal:g}")
    return tranches
