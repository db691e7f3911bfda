"""pandas objects, known by their attributes so that pandas is never imported."""

from collections.abc import Mapping
from typing import Any

from cdoprice.errors import DealError
from cdoprice.terms.dates import parse_tenor


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def is_series(value: Any) -> bool:
    """A Series, or an Index."""
    return hasattr(value, "isna") and hasattr(value, "tolist")


def unlabelled(value: Any) -> Any:
    """A Series as a list with None for a gap; or as a mapping, if its labels are tenors."""
    if not is_series(value):
        return value
    items = [None if gap else item for item, gap in zip(value.tolist(), value.isna(), strict=True)]
    labels = _labels(value)
    if labels and all(isinstance(t, str) and parse_tenor(t) is not None for t in labels):
        return dict(zip(labels, items, strict=True))
    return items


def check_aligned(values: Mapping[Any, Any]) -> None:
    """Series are read by position, so two with the same labels must have them in one order."""
    orders: dict[frozenset[Any], tuple[Any, list[Any]]] = {}
    for key, value in values.items():
        named = key == "names" and (isinstance(value, list | tuple) or is_series(value))
        for labels in filter(None, (_labels(value), list(map(str, value)) if named else [])):
            first, order = orders.setdefault(frozenset(labels), (key, labels))
            if order != labels:
                cause = f"has the labels of {first} in another order; use reindex to match them"
                raise DealError(cause, str(key))


def _labels(value: Any) -> list[Any]:
    return list(value.index) if is_series(value) and hasattr(value, "index") else []
