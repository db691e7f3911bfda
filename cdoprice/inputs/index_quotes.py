"""Read ``portfolio.index_quotes``, typed in the deal or taken from a table."""

from datetime import date
from typing import Any

from cdoprice.inputs.node import Node
from cdoprice.inputs.table_keys import TABLE_KEYS, check_settings_have_file, table_source
from cdoprice.terms.dates import tenor_label
from cdoprice.terms.index_quotes import KEY, KINDS, NEEDS_TENOR, IndexQuotes
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import FRACTION, SPREAD_BP

_KEYS = ("coupon_bp", *KINDS, "recovery", *TABLE_KEYS)
_RECOVERY_GAP = 0.04


def check_index_recovery(node: Node, pool: Portfolio) -> None:
    """Warn if index spreads are converted at a default recovery that is far from the pool's."""
    index = pool.index_quotes
    if not (index and index.spread_bp and node.is_mapping) or "recovery" in node.fields(_KEYS):
        return
    pool_recovery = float(pool.mean_recovery @ pool.nominal) / pool.total
    if abs(pool_recovery - index.recovery) > _RECOVERY_GAP:
        node.warn(
            f"its spreads are converted at the default recovery of {index.recovery:.0%}, though "
            f"the pool's is {pool_recovery:.0%}; give the index's own, "
            f"as in recovery: {pool_recovery:.0%}"
        )


def read_index_quotes(node: Node, day: date | None, origins: dict[str, str]) -> IndexQuotes:
    """Return the index's coupon and quotes, and note in ``origins`` where each key was given."""
    if isinstance(node.value, IndexQuotes):
        return node.value
    if not node.is_mapping:
        raise node.error(
            "expected a coupon and quotes by tenor: {coupon_bp: 100, spread_bp: {5Y: 58}}"
        )
    fields = node.fields(_KEYS)
    check_settings_have_file(fields)
    origins.update({f"{KEY}.{key}": child.where for key, child in fields.items()})
    if "coupon_bp" not in fields:
        raise node.error("needs coupon_bp, the index's own coupon: usually 100 or 500")
    coupon_bp = fields["coupon_bp"].number(SPREAD_BP)
    values: dict[str, Any] = {}
    if "file" in fields:
        from cdoprice.inputs.tables.quotes import QuoteTable

        origin = table_source(fields)
        if typed := fields.keys() & KINDS:
            fields["file"].warn(f"is not read, because {typed.pop()} gives the quotes")
        else:
            with fields["file"].blamed():
                table = QuoteTable(origin, node.source.log)
                values = table.index_quotes(day, coupon_bp)
            table.report_unused(index_is_read=True)
    for kind in fields.keys() & KINDS:
        if not fields[kind].is_mapping:
            raise fields[kind].error(NEEDS_TENOR)
        values[kind] = {}
        for label, quote in fields[kind].entries():
            if (tenor := quote.like(label).maturity()) in values[kind]:
                raise quote.error("this tenor appears twice")
            values[kind][tenor] = quote.number(KINDS[kind])
            origins[f"{KEY}.{kind}.{tenor_label(tenor)}"] = quote.where
    if "recovery" in fields:
        values["recovery"] = fields["recovery"].number(FRACTION)
    return IndexQuotes(coupon_bp, **values)
