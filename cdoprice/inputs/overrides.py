"""Apply ``--set key=value`` to a deal's tree before it is read."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cdoprice import limits
from cdoprice.copulas import copula_class
from cdoprice.errors import DealError
from cdoprice.inputs.node import Node, Pairs, Source
from cdoprice.inputs.yaml_tree import NULLS, parse_yaml
from cdoprice.terms.numbers import is_number, parse_number
from cdoprice.terms.ranges import CREDIT, plain

Overrides = Iterable[str] | Mapping[str, Any]
_ALTERNATIVES = (
    ("correlation", "loading", "matrix"),
    (*CREDIT, "price"),
    ("index_quotes", "index_spread_bp"),
)
_EXCLUDES = {key: keys for keys in _ALTERNATIVES for key in keys}


def parse_overrides(
    overrides: Overrides, deal: Source | None = None
) -> list[tuple[list[str], Node]]:
    """Return each change as a path of keys and a value. Files start from the working folder."""
    source = (deal or Source("", Path(), [], []))._replace(name="--set", folder=Path())
    if isinstance(overrides, Mapping):
        return [(_path(key), Node.of(value, source)) for key, value in overrides.items()]
    changes = []
    for override in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, text = override.partition("=")
        if not equals or not key.strip():
            raise DealError(f"expected KEY=VALUE, not '{override}'", where=source.name)
        value = Node(None if text.strip() in NULLS[1:] else text, source)
        if text.lstrip()[:1] in ("[", "{", '"', "'"):
            value = Node(parse_yaml(text, source).value, source)
        changes.append((_path(key), value))
    return changes


def _path(key: str) -> list[str]:
    path = key.strip().replace("[", ".").replace("]", "").split(".")
    limits.within(len(path), limits.YAML_DEPTH, "levels of nesting", where="--set")
    return path


def with_change(node: Node, path: list[str], value: Node, above: str = "") -> Node:
    """Return a copy of the tree with one value set, or removed if null. Items count from 0."""
    if not path:
        return value
    step, key = plain(path[0]), f"{above}.{path[0]}".lstrip(".")
    if node.is_list:
        if not (step.isdecimal() and int(step) < len(node.value)):
            raise DealError(f"expected an item from 0 to {len(node.value) - 1}", key, "--set")
        items = list(node.value)
        items[int(step)] = with_change(items[int(step)], path[1:], value, key)
        if value.value is None and len(path) == 1:
            del items[int(step)]
        return node.like(items)
    if len(path) > 1 and step.isdecimal() and path[1][:1].isdecimal():  # A key such as 7.5%.
        return with_change(node, [f"{path[0]}.{path[1]}", *path[2:]], value, above)
    pairs = node.value if node.is_mapping else Pairs()
    if is_number(path[0]):
        same = (
            k
            for k, _ in pairs
            if is_number(k) and parse_number(k, ".") == parse_number(path[0], ".")
        )
        step = plain(next(same, path[0]))
    old = next((child for label, child in pairs if plain(label) == step), value.like(None))
    if value.value is None and (len(path) == 1 or old.value is None):
        if old.value is None:
            Node(None, value.source, key=key).warn("is not in the deal, so nothing was removed")
        return (
            node.like(Pairs(p for p in pairs if plain(p[0]) != step)) if node.is_mapping else node
        )
    kept = Pairs(p for p in pairs if plain(p[0]) not in (step, *_EXCLUDES.get(step, ())))
    if plain(key) == "copula.type":
        with Node(None, value.source, key=key).blamed():
            # Sectors are kept, so that a type without them is refused and not priced on one factor.
            known = {*copula_class(value.text()).parameters, "sector_correlation"}
        kept = Pairs(p for p in kept if plain(p[0]) in known or p[1].source is value.source)
    kept.append((path[0], with_change(old, path[1:], value, key)))
    return node.like(kept)
