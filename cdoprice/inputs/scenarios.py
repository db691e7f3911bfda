"""Read a list of scenarios from a YAML file, from mappings with the same keys, or from a table."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice import limits
from cdoprice.inputs.files import file_and_sheet, read_text
from cdoprice.inputs.node import Node, Source
from cdoprice.inputs.tables.scenarios import read_scenario_table
from cdoprice.inputs.yaml_tree import parse_yaml
from cdoprice.terms.dates import Maturity, parse_maturity
from cdoprice.terms.frames import is_frame, rows_of
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import FRACTION, plain
from cdoprice.terms.scenario import (
    AMOUNTS,
    FX_MOVE,
    SPREAD_IN_PERCENT,
    SPREAD_KEYS,
    QuoteMove,
    Scenario,
    add_fx_move,
)

_KEYS = ("name", *AMOUNTS, "defaults", "market", "fx")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_ALL = "all"
_LABELS = {
    **dict.fromkeys(SPREAD_KEYS, "a name, index or a tenor, as in {AUTO07: {5Y: 2}}"),
    "correlation": "a tenor, a strike or a name, as in {5Y: {3%: -0.05}}",
    "recovery": "a name, as in {AUTO07: -0.1}",
    "rate_bp": "a tenor, as in {5Y: 10}",
}


def read_scenarios(source: Any, warnings: list[str]) -> list[Scenario]:
    """Return the scenarios in order. Each has a name of its own, by default its number."""
    if isinstance(source, str | PathLike):
        path = Path(source)
        if file_and_sheet(path)[0].suffix.lower() in _TABLE_SUFFIXES:
            return read_scenario_table(path, warnings)
        root = parse_yaml(read_text(path, warnings), Source(str(path), path.parent, warnings, []))
    elif is_frame(source) and not _has_only_keys(source):
        return read_scenario_table(source, warnings)
    else:
        source = rows_of(source) if is_frame(source) else source
        root = Node.of(source, Source("scenarios", Path(), warnings, []))
    if root.is_mapping and [label for label, _ in root.value] == ["scenarios"]:
        root = root.value[0][1]
    if not root.value:
        raise root.error("expected a list such as: - {name: wider, spread_factor: 1.5}")
    limits.within(len(root.items()), limits.SWEEP_POINTS, "scenarios", where=root.where)
    scenarios: dict[str, Scenario] = {}
    for number, item in enumerate(root.items(), start=1):
        fields = item.fields(_KEYS)
        name = fields["name"].text() if "name" in fields else f"scenario {number}"
        if name in scenarios:
            raise item.error(f"the name {name} is repeated; it is also at {scenarios[name].where}")
        scenarios[name] = Scenario(name, item.where, **_read_moves(fields))
    return list(scenarios.values())


def _has_only_keys(frame: Any) -> bool:
    """Return whether each column is a scenario's key, so that a cell may hold a mapping."""
    keys = {key.replace("_", "") for key in _KEYS}
    return all(plain(column).replace("_", "") in keys for column in frame.columns)


def _read_moves(fields: dict[str, Node]) -> dict[str, Any]:
    """Return the fields of a ``Scenario`` that say what moves."""
    terms: dict[str, Any] = {}
    moves: list[QuoteMove] = []
    for key in (key for key in AMOUNTS if key in fields):
        if fields[key].is_mapping:
            moves += _read_mapping(fields[key], QuoteMove(key, 0.0, ""))
        else:
            terms[key] = _read_amount(fields[key], key)
    if "defaults" in fields:
        entries = list(fields["defaults"].entries("NAME: 30%"))
        terms["defaults"] = {label: node.number(FRACTION) for label, node in entries}
        if len({label.casefold() for label, _ in entries}) < len(entries):
            raise fields["defaults"].error("a name appears more than once")
    if "market" in fields:
        terms["market"] = fields["market"].text()
    if "fx" in fields:
        terms["fx"] = {}
        for pair, node in fields["fx"].entries("EURUSD: -5%"):
            move, in_percent = node.number(FX_MOVE), node.text().endswith("%")
            try:
                add_fx_move(terms["fx"], pair, move, in_percent)
            except ValueError as error:
                raise node.error(str(error)) from None
    return terms | {"moves": tuple(moves)}


def _read_amount(node: Node, key: str) -> float:
    if key in SPREAD_KEYS and node.text().endswith("%"):
        raise node.error(SPREAD_IN_PERCENT)
    return node.number(AMOUNTS[key])


def _read_mapping(node: Node, outer: QuoteMove, is_nested: bool = False) -> Iterator[QuoteMove]:
    """Yield the moves of a mapping, whose labels each narrow the quotes that ``outer`` picks."""
    if not node.value:
        raise node.error(f"the mapping is empty; give {_LABELS[outer.key]}")
    seen = set()
    for label, child in node.entries():
        move = _narrow(outer, label, child, is_nested)
        if (target := ((move.name or "").casefold(), move.tenor, move.strike)) in seen:
            raise child.error("it appears more than once")
        seen.add(target)
        if child.is_mapping:
            yield from _read_mapping(child, move, is_nested=True)
        else:
            yield move._replace(amount=_read_amount(child, move.key), where=child.where)


def _narrow(move: QuoteMove, label: str, node: Node, is_nested: bool) -> QuoteMove:
    """Return the move confined to the name, the tenor or the strike that the label spells."""
    if label == _ALL:
        return move
    key, tenor = move.key, _as_tenor(label)
    # A company may be spelt like a tenor, as 3M is. Written 3M: {all: 200}, it is the company.
    is_company = node.is_mapping and [inner for inner, _ in node.value] == [_ALL]
    if key == "correlation" and is_number(label) and (label.endswith("%") or "." in label):
        if move.strike is None and move.name is None:
            return move._replace(strike=node.like(label).number(FRACTION))
    elif tenor is not None and key != "recovery" and not is_company:
        if move.tenor is None:
            in_doubt = key != "rate_bp" and not is_nested
            return move._replace(tenor=tenor, may_be_company=label if in_doubt else "")
    elif key != "rate_bp" and move.name is None:
        return move._replace(name=label)
    raise node.error(f"expected {_LABELS[key]}")


def _as_tenor(label: str) -> Maturity | None:
    """Return the tenor or the date that a label spells. A bare number is a company's."""
    try:
        return None if label.isdecimal() else parse_maturity(label)
    except ValueError:
        return None
