"""The ``file`` key, and the keys ``where``, ``columns`` and ``units`` that may stand beside it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from cdoprice.inputs.node import Node
from cdoprice.terms.ranges import plain

if TYPE_CHECKING:
    from cdoprice.inputs.tables.settings import Settings, TableSource

SETTING_KEYS = ("where", "columns", "units")
TABLE_KEYS = ("file", *SETTING_KEYS)
_UNIT_SYNONYMS = {"%": "percent", "bps": "bp", "decimal": "fraction", "fractions": "fraction"}


def has_file_key(node: Node) -> bool:
    return node.is_mapping and any(plain(label) == "file" for label, _ in node.value)


def check_settings_have_file(fields: Mapping[str, Node]) -> None:
    for key in SETTING_KEYS:
        if key in fields and "file" not in fields:
            raise fields[key].error("describes a table, so it needs a file key beside it")


def table_fields(node: Node) -> dict[str, Node]:
    """Return the keys of a table that is given as a file's name, or as a mapping with ``file``."""
    return node.fields(TABLE_KEYS) if has_file_key(node) else {"file": node}


def table_source(fields: Mapping[str, Node]) -> "TableSource":
    from cdoprice.inputs.tables.settings import TableSource

    return TableSource(fields["file"].table(), read_settings(fields))


def read_settings(fields: Mapping[str, Node]) -> "Settings":
    """Return how a table is to be read, from the keys ``where``, ``columns`` and ``units``."""
    from cdoprice.inputs.tables.settings import (
        DATE_ORDERS,
        DURATION_UNITS,
        MULTIPLES,
        RATE_UNITS,
        Settings,
    )

    where = _entries(fields, "where", "Tier: SNRFOR")
    columns = _entries(fields, "columns", "recovery: Their header")
    ignore = [columns.pop(label) for label in list(columns) if plain(label) == "ignore"]
    units = {
        name: _UNIT_SYNONYMS.get(node.text().lower())
        or node.choice((*RATE_UNITS, *MULTIPLES, *DURATION_UNITS, *DATE_ORDERS))
        for name, node in _entries(fields, "units", "Notional: thousands").items()
    }
    return Settings(
        where={name: _texts(node) for name, node in where.items()},
        columns={name: _texts(node) for name, node in columns.items()},
        ignore=tuple(text for node in ignore if node.value != [] for text in _texts(node)),
        units=units,
    )


def _entries(fields: Mapping[str, Node], key: str, example: str) -> dict[str, Node]:
    """Return the entries under ``key``, if it is there. A repeated one is an error."""
    entries: dict[str, Node] = {}
    for label, node in fields[key].entries(example) if key in fields else ():
        if label in entries:
            raise node.error(f"repeated key; it is also at {entries[label].where}")
        entries[label] = node
    return entries


def _texts(node: Node) -> list[str]:
    if not node.items():
        raise node.error("the list is empty")
    return [item.text() for item in node.items()]
