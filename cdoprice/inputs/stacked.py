"""Read one deal on many dates, from files that stack a row or a block of rows for each date."""

from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from cdoprice.errors import DealError
from cdoprice.inputs.contracts import is_table, quote_table
from cdoprice.inputs.copula import copula_fields
from cdoprice.inputs.deal import KEYS, deal_from_tree, read_tree, with_overrides
from cdoprice.inputs.index_quotes import read_index_quotes
from cdoprice.inputs.node import Node, Pairs
from cdoprice.inputs.overrides import Overrides
from cdoprice.inputs.parsed_files import ParsedFiles
from cdoprice.inputs.portfolio import read_portfolio
from cdoprice.inputs.rates import read_rate
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import plain


class StackedDeal:
    """A deal's tree, whose files are parsed once however many dates are loaded."""

    def __init__(self, tree: Node, overrides: Overrides = ()) -> None:
        self._files = ParsedFiles()
        # The warnings are copied, since the tree may be read again and ``--set`` can add to them.
        self._source = tree.source._replace(
            warnings=list(tree.source.warnings), tables=[], files=self._files
        )
        self._root = with_overrides(self._adopt(tree), overrides)
        self._fields = self._root.fields(KEYS)

    def _adopt(self, node: Node) -> Node:
        """Return a copy of the tree in which every node reads through the parsed files."""
        value = node.value
        if node.is_mapping:
            value = Pairs((label, self._adopt(child)) for label, child in value)
        elif node.children:
            value = [self._adopt(child) for child in value]
        source = self._source._replace(name=node.source.name, folder=node.source.folder)
        return Node(value, source, node.line, node.key)

    @property
    def stated_date(self) -> date | None:
        """The deal's own ``valuation_date``, if it has one."""
        node = self._fields.get("valuation_date")
        return None if node is None else node.date()

    @property
    def deal_file(self) -> Path | None:
        """The deal's own file, or None if it came from Python."""
        return Path(self._source.name) if self._source.name else None

    def table_files(self) -> list[Path]:
        """Return the files of the tables that have been read so far."""
        return list(dict.fromkeys(table.file for table in self._source.tables))

    @cached_property
    def dates(self) -> list[date]:
        """The dates that any of the deal's tables stacks, in order.

        A table notes its dates when it is asked for one, so each is asked for a date that none
        has. A real fault in a table is reported when a date is loaded.
        """
        fields, warnings = self._fields, self._source.warnings
        earlier = len(warnings)
        if pool := fields.get("portfolio"):
            with suppress(DealError):
                read_portfolio(pool, date.min, {}, None)
            for label, section in pool.entries() if pool.is_mapping else ():
                if plain(label) == "index_quotes":
                    with suppress(DealError):
                        read_index_quotes(section, date.min, {})
        if "rate" in fields:
            with suppress(DealError):
                read_rate(fields["rate"], date.min)
        if "tranches" in fields and is_table(fields["tranches"]):
            with suppress(DealError):
                quote_table(fields["tranches"]).tranches(date.min, None)
        del warnings[earlier:]
        return sorted(self._files.dates)

    def quoted_dates(self) -> list[date]:
        """Return the dates in the deal's table of tranche quotes."""
        node, earlier = self._fields.get("tranches"), len(self._source.warnings)
        if node is None or not is_table(node):
            cause = "needs tranches: {file: FILE}, a table with a Date column"
            raise DealError(cause, "--all-dates")
        dates = quote_table(node).dates()
        del self._source.warnings[earlier:]
        return dates

    def index_tree(self) -> Node | Deal | None:
        """Return the index that a bespoke pool maps from, or None if the deal names none."""
        copula = self._fields.get("copula")
        node = copula_fields(copula)[1].get("index") if copula else None
        if node is None or node.is_mapping:
            return node
        if isinstance(node.value, Deal):
            return node.value
        with node.blamed():
            return read_tree(node.path())

    def load(
        self,
        day: date | None,
        to_fit: bool = False,
        index: Deal | None = None,
        average_unquoted: bool = False,
    ) -> Deal:
        """Return the deal on ``day``, or on its own date if that is None.

        ``index`` takes the place of the index that the deal names. With ``average_unquoted``, a
        name that has no quote takes the pool's average curve.
        """
        root = self._root
        if day and day != self.stated_date:
            root = _with_value(root, ["valuation_date"], day)
        if index:
            root = _with_value(root, ["copula", "index"], index)
        if average_unquoted:
            root = _with_value(root, ["portfolio", "unquoted"], "average")
        return deal_from_tree(root, to_fit=to_fit)


def _with_value(node: Node, path: list[str], value: Any) -> Node:
    """Return the tree with one value set, at the line of the value that it replaces.

    A section that was given as a Python object is left as it is.
    """
    if not path:
        return node.like(value)
    if not node.is_mapping:
        return node
    key, *deeper = path
    others = [pair for pair in node.value if plain(pair[0]) != key]
    old = next((child for label, child in node.value if plain(label) == key), None)
    new = _with_value(old or Node(None, node.source, node.line), deeper, value)
    return node.like(Pairs([*others, (key, new)]))
