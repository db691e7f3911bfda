"""What the user has said about a table with ``where``, ``columns`` and ``units``.

These settings win over every guess that the reader makes.
"""

import json
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from cdoprice.errors import DealError, near_miss
from cdoprice.inputs.tables.bid_ask import with_mids
from cdoprice.terms.dates import TENOR

RATE_UNITS = {"fraction": "fraction", "percent": "%", "bp": "bp"}
MULTIPLES = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
DURATION_UNITS = {"years": 1, "months": 12, "days": 365}
"""How many of each make a year."""
DATE_ORDERS = {"dd/mm/yyyy": "dmy", "mm/dd/yyyy": "mdy"}
_PLAIN_YAML = re.compile(r"[^\W_][\w ./()%+-]*(?<! )")
_YAML_NULLS = ("null", "none")

Meaning = tuple[str, Hashable]
"""What a column gives, or an empty string; and the tenor or tranche that it is for, or None."""


class Settings(NamedTuple):
    """The three keys that may stand beside ``file``.

    ``where`` maps a header to the values to keep. ``columns`` maps one of our headers to the
    user's, and ``ignore`` lists the user's headers that are only labels. ``units`` maps a header,
    or a meaning such as ``spread_bp``, to a key of ``RATE_UNITS``, ``MULTIPLES``,
    ``DURATION_UNITS`` or ``DATE_ORDERS``.
    """

    where: Mapping[str, Sequence[str]] = {}
    columns: Mapping[str, Sequence[str]] = {}
    ignore: Sequence[str] = ()
    units: Mapping[str, str] = {}

    def relabel(self, header: Sequence[str], meaning: Callable[[str], Meaning]) -> list[str]:
        """Return the header as it is to be read.

        A column named in ``columns`` takes our label. An ignored column loses its label, and so
        does one that would give the same thing as a named column.
        """
        if not self.columns and not self.ignore:
            return list(header)
        named = {
            at: _with_tenor(ours, header[at], meaning)
            for ours, theirs in self.columns.items()
            for at in find_columns(header, theirs)
        }
        ignored = find_columns(header, self.ignore)
        taken = [*map(meaning, _as_read(named.values()))]

        def is_replaced(label: str) -> bool:
            key, part = meaning(label)
            return any(key == k and (part == p or None in (part, p)) for k, p in taken)

        return [
            named.get(at, "" if at in ignored or is_replaced(label) else label)
            for at, label in enumerate(header)
        ]

    def check(
        self, header: Sequence[str], meaning: Callable[[str], Meaning], known: Iterable[str]
    ) -> None:
        """Raise unless each header that the settings name is in the table.

        ``known`` are the meanings that this kind of table has, for the message.
        """
        for ours in _as_read(self.columns):
            if not meaning(ours)[0]:
                advice = near_miss(ours, known) or f"the choices are ignore, {', '.join(known)}"
                raise DealError(f"columns: '{ours}' is not known; {advice}")
        declared = [label for labels in self.columns.values() for label in labels] + [*self.ignore]
        for key, labels in (("columns", declared), ("where", self.where)):
            for label in labels:
                if not find_columns(header, [label]):
                    raise DealError(f"{key}: {no_such_column(label, header)}")
        for at, label in enumerate(declared):
            if find_columns(declared[:at], [label]):
                raise DealError(f"columns: the column '{label}' is given two meanings")

    def units_by_column(
        self, header: Sequence[str], labels: Sequence[str], meaning: Callable[[str], Meaning]
    ) -> dict[int, str]:
        """Return each column's declared unit. A header's own entry wins over its meaning's."""
        by_meaning, by_header = dict[int, str](), dict[int, str]()
        for name, unit in self.units.items():
            if columns := find_columns(header, [name]):
                by_header.update(dict.fromkeys(columns, unit))
                continue
            key, part = meaning(name)
            columns = [
                at
                for at, label in enumerate(labels)
                if key and meaning(label)[0] == key and part in (None, meaning(label)[1])
            ]
            if not columns:
                raise DealError(f"units: {no_such_column(name, header)}")
            by_meaning.update(dict.fromkeys(columns, unit))
        return by_meaning | by_header


class TableSource(NamedTuple):
    """A path, a DataFrame or a list of mappings, with what the user has said about it."""

    content: Any
    settings: Settings = Settings()


def find_columns(header: Sequence[str], names: Iterable[str]) -> list[int]:
    """Return the places of the columns with these names. Case and spacing do not matter."""
    bare_names = {"".join(name.casefold().split()) for name in names}
    labels = (column_name(header, at) for at in range(len(header)))
    return [
        at for at, label in enumerate(labels) if "".join(label.casefold().split()) in bare_names
    ]


def column_name(header: Sequence[str], column: int) -> str:
    """Return the column's header, or a name such as ``column 3`` if that is empty."""
    return header[column] or f"column {column + 1}"


def no_such_column(name: str, header: Sequence[str]) -> str:
    labels = [label for label in header if label]
    advice = near_miss(name, labels) or f"its columns are {', '.join(labels[:20])}"
    return f"the table has no column '{name}'; {advice}"


def _as_read(labels: Iterable[str]) -> list[str]:
    """Return the labels with one mid in place of each pair of a bid and an ask."""
    mids, asks = with_mids(list(labels))
    return [label for at, label in enumerate(mids) if at not in asks.values()]


def _with_tenor(ours: str, theirs: str, meaning: Callable[[str], Meaning]) -> str:
    """Return our header with the tenor from the user's, if ours takes one and has none."""
    tenor = TENOR.search(theirs[:200])
    if tenor and not TENOR.search(ours) and meaning(f"{ours} {tenor[0]}")[0]:
        return f"{ours} {tenor[0]}"
    return ours


def setting_line(key: str, entries: Mapping[str, str | Sequence[str]]) -> str:
    """Return a line of YAML that the user can paste, such as ``units: {Spread5y: fraction}``."""

    def text(value: str | Sequence[str]) -> str:
        if not isinstance(value, str):
            return f"[{', '.join(map(text, value))}]"
        is_plain = _PLAIN_YAML.fullmatch(value) and value.lower() not in _YAML_NULLS
        return value if is_plain else json.dumps(value, ensure_ascii=False)

    return f"{key}: {{{', '.join(f'{text(k)}: {text(v)}' for k, v in entries.items())}}}"
