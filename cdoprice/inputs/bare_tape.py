"""A loan tape that is given to ``show`` by itself, with no deal."""

from datetime import date
from pathlib import Path

from cdoprice.errors import DealError
from cdoprice.inputs.deal import KEYS, read_tree, with_overrides
from cdoprice.inputs.node import Node
from cdoprice.inputs.overrides import Overrides
from cdoprice.inputs.table_keys import TABLE_KEYS, table_source
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.cells import bare_label
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log
from cdoprice.inputs.tables.tape import Tape, read_tape_table
from cdoprice.inputs.tables.tape_columns import tape_columns, tape_kind, tape_meaning
from cdoprice.terms.deal import DEFAULT_CORRELATION
from cdoprice.terms.ranges import plain

_ONLY_OF_TRADES = {"side", "protection_bought", "protection_sold", "attach", "detach", "span"}


def is_tape(path: Path) -> bool:
    """Return whether the table is a tape, as opposed to one of trades."""
    kind = tape_kind(("pd", "rating"))._replace(loose=True)
    try:
        labels = read_table(TableSource(path), kind, Log([], [])).labels
    except DealError:
        return False
    as_trades = {spellings.TRADES.key(bare_label(label)) for label in labels}
    as_loans = {tape_meaning(label)[0] for label in labels}
    if as_trades & _ONLY_OF_TRADES:
        return False
    return bool(as_loans & {"pd", "lgd", "repayment"}) or "notional" not in as_trades


def tape_tree(path: str, overrides: Overrides) -> Node:
    """Return the tree of a deal that has only this tape, with the overrides applied."""
    keys = {"portfolio": {"file": path}, "copula": {"correlation": DEFAULT_CORRELATION}}
    return with_overrides(read_tree(keys), overrides)


def read_tape_without_pds(root: Node) -> tuple[Tape, date | None] | None:
    """Return the tape and its date if it has only ratings, and so makes no deal; or else None."""
    fields = root.fields(KEYS)
    if not all(plain(label) in TABLE_KEYS for label, _ in fields["portfolio"].entries()):
        return None
    origin = table_source(fields["portfolio"].fields(TABLE_KEYS))
    table = read_table(origin, tape_kind(), Log([], []))
    if "pd" in tape_columns(table):
        return None
    day = fields["valuation_date"].date() if "valuation_date" in fields else None
    return read_tape_table(table, day, recovery=None, has_ratings=True), day
