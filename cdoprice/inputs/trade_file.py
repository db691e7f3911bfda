"""A book's trades: a table, or a mapping or YAML file that names one and says how to read it."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice.inputs.files import file_and_sheet, read_text
from cdoprice.inputs.node import Node, Source
from cdoprice.inputs.table_keys import TABLE_KEYS, read_settings, table_source
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.trades import TradeTable, read_trade_table
from cdoprice.inputs.yaml_tree import parse_yaml

_YAML_SUFFIXES = (".yaml", ".yml")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def read_trades(trades: Any, warnings: list[str]) -> TradeTable:
    """Return the trades in a file, a DataFrame, a list of mappings, or a mapping with ``file``."""
    return read_trade_table(trade_source(trades, warnings), warnings)


def is_table_file(path: Path) -> bool:
    """Return whether the file's name is that of a table."""
    return file_and_sheet(path)[0].suffix.lower() in _TABLE_SUFFIXES


def holds_trades(path: Path) -> bool:
    """Return whether the file is a table, or a YAML file that names one, as opposed to a deal."""
    if path.suffix.lower() not in _YAML_SUFFIXES:
        return is_table_file(path)
    return bool(re.search(r"(?im)^(\{ *)?[\"']?file[\"']? *:", read_text(path, [])))


def trade_source(trades: Any, warnings: list[str]) -> TableSource:
    """Return where the table of trades is, and what the user has said about it."""
    if isinstance(trades, Mapping) and "file" in trades:
        settings = {key: value for key, value in trades.items() if key != "file"}
        fields = Node.of(settings, Source("trades", Path(), warnings, [])).fields(TABLE_KEYS)
        return trade_source(trades["file"], warnings)._replace(settings=read_settings(fields))
    if not isinstance(trades, str | PathLike):
        return TableSource(trades)
    if (path := Path(trades)).suffix.lower() not in _YAML_SUFFIXES:
        return TableSource(path)
    root = parse_yaml(read_text(path, warnings), Source(str(path), path.parent, warnings, []))
    if not root.is_mapping or "file" not in (fields := root.fields(TABLE_KEYS)):
        raise root.error("expected the table of trades, as in file: trades.csv")
    return table_source(fields)
