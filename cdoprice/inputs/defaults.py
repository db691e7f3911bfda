"""Read ``portfolio.defaulted``: each name's realised recovery, and any date of its default."""

from datetime import date

from cdoprice.inputs.node import Node
from cdoprice.terms.defaults import EXAMPLE, DatedRecovery
from cdoprice.terms.ranges import FRACTION


def read_defaults(fields: dict[str, Node]) -> dict[str, float]:
    """Return the recovery of each name under the key ``defaulted``, if the pool has that key."""
    if "defaulted" not in fields:
        return {}
    entries = list(fields["defaulted"].entries("NAME: 30%"))
    defaults = {name: _read_default(node) for name, node in entries}
    if len(defaults) < len(entries):
        raise fields["defaulted"].error("a name appears more than once")
    return defaults


def defaulted_names(fields: dict[str, Node], day: date | None = None) -> set[str]:
    """Return, in lower case, the names that have defaulted by this day, or else on any day."""
    return {
        name.casefold()
        for name, recovery in read_defaults(fields).items()
        if not (day and isinstance(recovery, DatedRecovery) and recovery.date > day)
    }


def _read_default(node: Node) -> float:
    if isinstance(node.value, DatedRecovery):
        return node.value
    if not node.is_mapping:
        return node.number(FRACTION)
    fields = node.fields(("recovery", "date"))
    if "recovery" not in fields:
        raise node.error(f"needs the realised recovery, as in {EXAMPLE}")
    recovery = fields["recovery"].number(FRACTION)
    return DatedRecovery(recovery, fields["date"].date()) if "date" in fields else recovery
