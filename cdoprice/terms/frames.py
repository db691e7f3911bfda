"""Read pandas objects, which are known by their attributes so that pandas is never imported."""

import sys
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from cdoprice.errors import DealError
from cdoprice.terms.dates import parse_tenor


def is_frame(value: Any) -> bool:
    """Return whether the value is a pandas DataFrame."""
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def is_series(value: Any) -> bool:
    """Return whether the value is a pandas Series or Index."""
    return hasattr(value, "isna") and hasattr(value, "tolist")


def rows_of(frame: Any) -> list[dict[Any, Any]]:
    """Return a DataFrame's rows as mappings, without their empty cells."""
    return [row.dropna().to_dict() for _, row in frame.iterrows()]


def are_tenors(labels: Sequence[Any]) -> bool:
    """Return whether there are labels, and every one is a tenor or a date."""
    return bool(labels) and all(
        isinstance(label, date) or parse_tenor(str(label)) is not None for label in labels
    )


def unlabelled(value: Any) -> Any:
    """Return a Series as a list with None for gaps, or as a mapping if it is by tenor or date."""
    if not is_series(value):
        return value
    items = [None if gap else item for item, gap in zip(value.tolist(), value.isna(), strict=True)]
    labels = list(getattr(value, "index", ()))
    return dict(zip(labels, items, strict=True)) if are_tenors(labels) else items


def check_aligned(values: Mapping[Any, Any]) -> None:
    """Refuse Series with the same labels in different orders, since they are read by position."""
    if "pandas" not in sys.modules:
        return
    orders: dict[frozenset[str], tuple[Any, list[str]]] = {}
    for key, value in values.items():
        for candidate in _labels(key, value):
            labels = list(dict.fromkeys(map(str, candidate)))
            first, order = orders.setdefault(frozenset(labels), (key, labels))
            if order != labels and first != key:
                cause = f"has the labels of {first} in another order; use reindex to match them"
                raise DealError(cause, str(key))


def _labels(key: Any, value: Any) -> list[Any]:
    """Return each list of labels that could be the names. A matrix may be in any order."""
    if is_frame(value):
        return (
            []
            if key in ("matrix", "sector_correlation")
            else [value.index, *(c for _, c in value.items() if c.dtype.kind == "O")]
        )
    names = (
        [value] if key == "names" and (isinstance(value, list | tuple) or is_series(value)) else []
    )
    return [*names, value.index] if is_series(value) and hasattr(value, "index") else names


def by_names(matrix: Any, names: Sequence[str] | None) -> Any:
    """Return a frame of correlations as an array, in the order of the names or of its rows."""
    labelled = matrix.rename(index=str, columns=str)
    order = list(names if names and matrix.index.dtype.kind not in "iu" else labelled.index)
    for name in order:
        if name not in labelled.index or name not in labelled.columns:
            raise DealError(f"has no row and column for {name}", "copula.matrix")
    return labelled.loc[order, order].to_numpy()
