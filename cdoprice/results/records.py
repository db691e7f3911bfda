"""Convert results to plain data, JSON and DataFrames, and give them a common base class."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from datetime import date
from typing import Any

import numpy as np

from cdoprice.errors import CdoPriceError
from cdoprice.terms.copula import Copula

_LEADING_FIELDS = ("id", "attach", "detach", "rank")
_SHOWN_ITEMS, _SHOWN_ROWS = 6, 60


def record(value: Any) -> Any:
    """Return a result, or any part of one, as the dicts, lists and scalars of its JSON.

    A field that is None is left out. In a result with risk, ``correlation_delta`` and
    ``hedge_ratio`` stay as nulls, to show that they have no value.
    """
    if isinstance(value, Copula):
        return {"type": value.type, **record(value.parameters)}
    if is_dataclass(value):
        fields = vars(value)
        if columns := fields.get("columns"):
            # The user's own columns become fields. One that clashes with a field is marked.
            fields = fields | {
                f"{key} (own)" if key in fields else key: text for key, text in columns.items()
            }
        plain = {key: fields[key] for key in _LEADING_FIELDS if fields.get(key) is not None}
        has_risk = fields.get("intensity_delta") is not None
        for key, item in fields.items():
            if type(item) in (float, str):
                plain[key] = item
            elif item is not None and key != "columns" and (key != "baskets" or item):
                plain[key] = record(item)
            elif has_risk and key in ("correlation_delta", "hedge_ratio"):
                plain[key] = None
        return plain
    if isinstance(value, Mapping):
        return {record(key): record(item) for key, item in value.items()}
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tuple | list):
        return [record(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def as_json(data: Any, indent: int | None = 2) -> str:
    """Return the data as strict JSON. A NaN or an infinity raises ``ValueError``."""
    return json.dumps(data, indent=indent, allow_nan=False) + "\n"


class Record:
    """The base of the results' dataclasses. They compare by value, and print briefly."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, exactly as the command's JSON holds it."""
        return dict(record(self))

    def rows(self) -> list[dict[str, Any]]:
        """Return the result's main table as a list of rows, with one value in each cell."""
        return [{k: v for k, v in self.to_dict().items() if not isinstance(v, list | dict)}]

    def to_frame(self) -> Any:
        """Return the result's main table as a pandas DataFrame."""
        return frame(self.rows())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Record)
            and type(other) is type(self)
            and record(self) == record(other)
        )

    def __hash__(self) -> int:
        return hash(tuple(value for value in vars(self).values() if isinstance(value, float | str)))

    def __repr__(self) -> str:
        fields = (
            f"{key}={_abbreviate(value)}" for key, value in vars(self).items() if value is not None
        )
        return f"{type(self).__name__}({', '.join(fields)})"

    def _repr_html_(self) -> str:
        """Return the main table and the warnings as HTML, for a notebook to show."""
        from html import escape

        rows = self.rows()
        keys = list(dict.fromkeys(key for row in rows for key in row))
        lines = ["".join(f"<th>{escape(str(key))}</th>" for key in keys)]
        lines += [
            "".join(f"<td>{escape(_format_cell(row.get(key)))}</td>" for key in keys)
            for row in rows[:_SHOWN_ROWS]
        ]
        notes = [f"Warning: {warning}" for warning in getattr(self, "warnings", ())]
        if len(rows) > _SHOWN_ROWS:
            notes.insert(0, f"The first {_SHOWN_ROWS} of {len(rows):,} rows.")
        table = "".join(f"<tr>{line}</tr>" for line in lines)
        return f"<table>{table}</table>" + "".join(f"<p>{escape(note)}</p>" for note in notes)


def frame(rows: Any) -> Any:
    """Return the rows as a pandas DataFrame. pandas is optional, so it is imported only here."""
    try:
        import pandas
    except ImportError:
        raise CdoPriceError("to_frame needs pandas: pip install pandas") from None
    return pandas.DataFrame(rows)


def _format_cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)


def _abbreviate(value: Any) -> str:
    """Return a field's ``repr``, or only its length if it is a long or nested collection."""
    if (
        isinstance(value, Sequence | np.ndarray | Mapping)
        and not isinstance(value, str)
        and len(value)
    ):
        first = next(iter(value.values() if isinstance(value, Mapping) else value))
        if len(value) > _SHOWN_ITEMS or isinstance(first, Record | np.ndarray | Mapping):
            return f"<{len(value):,} items>"
    return f"<{value.type}>" if isinstance(value, Copula) else repr(value)
