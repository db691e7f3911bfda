"""YAML text -> nodes.

The tree is built from the parser's events, so that every scalar stays text (``NO`` is a company
and ``1e-2`` a number), every value keeps its line, and the limits apply before anything grows.
"""

import re
from collections.abc import Collection
from typing import Any

import yaml

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.node import Node, Pairs, Source
from cdoprice.terms.ranges import plain

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{t}"
    for t in ("str", "int", "float", "bool", "seq", "map", "merge", "timestamp")
}
_COMMA = "inside [ ] or { } a comma separates values; write decimals with a point"


def parse_yaml(text: str, source: Source, keys: Collection[str] = ()) -> Node:
    """Return the text as a tree of nodes.

    Given the top level's ``keys``, any other key that only holds anchors is left out.
    """
    if "\t" in text and not re.search(r"^ +[^\s#]", text, re.MULTILINE):
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    try:
        return _Builder(text, source).document(keys)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        where = f"{source.name}:{mark.line + 1}" if mark else source.name
        cause = problem or str(error).partition("\n")[0]
        if "nesting depth" in cause:  # The scanner reads ahead, and can meet its own limit first.
            raise DealError(
                f"nesting is over the limit of {limits.YAML_DEPTH}", where=where
            ) from None
        if opened := getattr(error, "context_mark", None):
            cause += f" ({getattr(error, 'context', '')}, from line {opened.line + 1})"
        if mark and "\t" in "".join(text.split("\n", mark.line + 1)[mark.line : mark.line + 1]):
            cause = "this line has a tab where other lines have spaces; indent with spaces"
        if "mapping values" in cause or "expected ':'" in cause:
            cause += "; check the indentation, and that a space follows each colon"
        raise DealError(f"not valid YAML: {cause}", where=where) from None


class _Builder:
    """A reader of YAML events that builds a tree of nodes, each with its line number."""

    def __init__(self, text: str, source: Source) -> None:
        self._next = _LOADER(text).get_event
        self._source, self._count = source, 0
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._top_key, self._homes, self._holders = "", dict[str, str](), set[str]()

    def document(self, keys: Collection[str]) -> Node:
        """Return the root of the file's one document."""
        self._next()
        root = Node(None, self._source)
        while not isinstance(self._next(), yaml.StreamEndEvent):
            document = self._node(self._next(), 0)
            if document.value is not None:
                if root.value is not None:
                    raise document.error("a second YAML document starts here; give one deal a file")
                root = document
            self._next()
        if keys and root.is_mapping and self._holders:
            from difflib import get_close_matches

            # A key that is nearly a known one is more likely a slip.
            spare = {k for k in self._holders if not get_close_matches(plain(k), keys, 1, 0.8)}
            root.value = Pairs(pair for pair in root.value if pair[0] not in spare)
        return root

    def _node(self, event: Any, depth: int) -> Node:
        """Return the scalar, list, mapping or alias that starts at this event."""
        node, before = Node(None, self._source, event.start_mark.line + 1), self._count
        if type(event) is yaml.AliasEvent:
            if event.anchor not in self._anchors:
                raise node.error(f"the alias *{event.anchor} has no finished anchor before it")
            original, size = self._anchors[event.anchor]
            self._grow(size, node)
            self._holders.add(self._homes[event.anchor])
            return node.like(original.value)
        self._grow(1, node)
        if event.tag and event.tag not in _PLAIN_TAGS:
            raise node.error(f"the YAML tag {event.tag} is not supported")
        if type(event) is yaml.ScalarEvent:
            node.value = None if event.value in NULLS and not event.style else event.value
        else:
            limits.within(depth + 1, limits.YAML_DEPTH, "levels of nesting", where=node.where)
            is_list = type(event) is yaml.SequenceStartEvent
            node.value = (self._items if is_list else self._pairs)(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - before
            self._homes[event.anchor] = self._top_key
        return node

    def _grow(self, size: int, node: Node) -> None:
        """Count more values, and raise if the file has grown past its limit."""
        self._count += size
        if self._count > limits.YAML_VALUES:
            limits.within(
                self._count, limits.YAML_VALUES, "values, aliases expanded,", "", node.where
            )

    def _items(self, depth: int) -> list[Node]:
        """Return a list's items. Refuse ``[0,01, 0,02]``, which YAML reads as four numbers."""
        items: list[Node] = []
        end, spaced, glued = -9, False, None
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            item = self._node(event, depth)
            if event.start_mark.index != end + 1:
                spaced = bool(items) or spaced
            elif str(items[-1].value).lstrip("-").isdigit() and re.fullmatch(
                r"\d+%?", str(item.value)
            ):
                glued = item
                spaced = spaced or bool(re.match(r"0\d", item.value))
            items.append(item)
            end = event.end_mark.index
        if glued and spaced:
            raise glued.error(_COMMA)
        return items

    def _pairs(self, depth: int) -> Pairs:
        """Return a mapping's keys and values, with those that ``<<`` merges in."""
        pairs, merged = Pairs(), Pairs()
        while type(event := self._next()) is not yaml.MappingEndEvent:
            label = (key := self._node(event, depth)).text()
            if depth == 1:
                self._top_key = label
            value = self._node(self._next(), depth)
            if value.value is None and pairs and re.fullmatch(r"\d+%?", label):
                raise key.error(_COMMA)
            value.line = key.line
            if label == "<<":
                merged.extend(pair for part in value.items() for pair in part.entries())
            else:
                pairs.append((label, value))
        # A mapping's own keys come before merged ones, and an earlier merge before a later.
        taken = {plain(label) for label, _ in pairs} if merged else set()
        for label, value in merged:
            if plain(label) not in taken:
                taken.add(plain(label))
                pairs.append((label, Node(value.value, value.source, value.line)))
        return pairs
