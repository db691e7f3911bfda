"""Read the sections ``tranches``, ``baskets`` and ``contracts``."""

from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.node import Node
from cdoprice.inputs.per_name import is_file
from cdoprice.inputs.table_keys import TABLE_KEYS, has_file_key, table_source
from cdoprice.terms.forms import ContractTerms
from cdoprice.terms.frames import is_frame
from cdoprice.terms.numbers import has_unit
from cdoprice.terms.ranges import AMOUNT, FRACTION, SPREAD_BP, plain
from cdoprice.terms.tranche import PAYMENTS, RANK, Basket, Tranche

if TYPE_CHECKING:
    from cdoprice.inputs.tables.quotes import QuoteTable

_TERMS = (*PAYMENTS, "name", "maturity")
_TABLE_KEYS = (*TABLE_KEYS, "running_bp")


def _terms(fields: dict[str, Node]) -> dict[str, Any]:
    """Read the terms that tranches and baskets share."""
    terms: dict[str, Any] = {
        key: fields[key].number(allowed) for key, allowed in PAYMENTS.items() if key in fields
    }
    if "name" in fields:
        terms["name"] = fields["name"].text()
    if "maturity" in fields:
        terms["maturity"] = fields["maturity"].maturity()
    if (
        "price" in fields
        and "upfront" in fields
        and (terms["upfront"] or not fields["price"].is_from_python)
    ):
        raise fields["price"].error("give upfront or price, not both")
    return terms


def note_origins(node: Node, section: str, origins: dict[str, str]) -> None:
    """Record each contract's line in ``origins``."""
    for at, item in enumerate(node.children or [node]):
        if item.is_mapping:
            origins[f"{section}[{at}]"] = item.where


def read_baskets(node: Node) -> list[int | Basket]:
    """Return the nth-to-default baskets, each as a bare rank or with its terms."""
    baskets: list[int | Basket] = []
    for item in node.rows().words():
        if isinstance(item.value, Basket):
            baskets.append(item.value)
        elif not item.is_mapping:
            baskets.append(int(item.number(RANK)))
        elif "rank" in (fields := item.fields(("rank", *_TERMS))):
            rank, terms = int(fields["rank"].number(RANK)), _terms(fields)
            with item.blamed():
                baskets.append(Basket(rank, **terms))
        else:
            raise item.error("a basket needs its rank")
    return baskets


def read_contracts(node: Node) -> list[ContractTerms]:
    """Return each contract's terms as they were written. Its product checks them later."""
    contracts = []
    for item in node.rows().items():
        keys = [plain(label) for label, _ in item.entries("type: tranche")]
        if "type" not in keys:
            raise item.error("a contract needs its type")
        contracts.append(
            ContractTerms({key: _as_written(term) for key, term in item.fields(keys).items()})
        )
    return contracts


def _as_written(node: Node) -> Any:
    if node.is_mapping:
        return {label: _as_written(child) for label, child in node.entries()}
    return [_as_written(item) for item in node.items()] if node.is_list else node.value


def quote_table(node: Node) -> "QuoteTable":
    """Return the table of tranche quotes that the key ``tranches`` names."""
    from cdoprice.inputs.tables.quotes import QuoteTable

    fields = node.fields(_TABLE_KEYS) if node.is_mapping else {"file": node}
    origin = table_source(fields)
    with fields["file"].blamed():
        return QuoteTable(origin, node.source.log)


def is_table(node: Node, pool_nominal: float | None = None) -> bool:
    """Return whether the tranches are a table of quotes, with headers and units to infer."""
    return not _has_tranche_rows(node, pool_nominal) and (is_file(node) or has_file_key(node))


def _has_tranche_rows(node: Node, pool_nominal: float | None) -> bool:
    """Return whether this is a DataFrame whose rows are sound tranches just as they stand."""
    if not is_frame(node.value):
        return False
    try:
        read_tranches(node, pool_nominal)
    except DealError:
        return False
    return True


def read_quoted_tranches(
    node: Node, day: date | None, has_index: bool, origins: dict[str, str]
) -> list[Tranche]:
    """Return the tranches that a table quotes on ``day``, and record their lines."""
    table = quote_table(node)
    running = node.fields(_TABLE_KEYS).get("running_bp") if node.is_mapping else None
    running_bp = None if running is None else running.number(SPREAD_BP)
    with node.blamed():
        quotes = table.tranches(day, running_bp)
    table.report_unused(has_index)
    origins.update({f"tranches[{at}]": where for at, (_, where) in enumerate(quotes)})
    return [tranche for tranche, _ in quotes]


def read_tranches(node: Node, pool_nominal: float | None) -> list[Tranche]:
    """Return the tranches from ascending points, or from one entry for each.

    ``pool_nominal`` is given where points are amounts; a percentage is then a share of it.
    """

    def point(item: Node) -> float:
        if pool_nominal is None:
            return item.number(FRACTION)
        return (
            item.number(FRACTION) * pool_nominal if has_unit(item.text()) else item.number(AMOUNT)
        )

    items = node.rows().words()
    if all(isinstance(item.value, Tranche) for item in items):
        return [item.value for item in items]
    listed = any(item.is_mapping or isinstance(item.value, Tranche) for item in items)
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
        if isinstance(item.value, Tranche):
            tranches.append(item.value)
            continue
        fields = item.fields(("attach", "detach", *_TERMS))
        if "attach" not in fields or "detach" not in fields:
            raise item.error("a tranche needs attach and detach")
        terms = _terms(fields)
        span = point(fields["attach"]), point(fields["detach"])
        with item.blamed():
            tranches.append(Tranche(*span, **terms))
    if pool_nominal is not None and max(t.attach for t in tranches) >= pool_nominal:
        node.warn(f"a tranche attaches at or above the pool's whole nominal, {pool_nominal:g}")
    return tranches
