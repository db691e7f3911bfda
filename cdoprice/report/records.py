"""Results as plain data, and as strict JSON."""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import date
from typing import Any

import numpy as np

from cdoprice.terms.copula import Copula

_FIRST = ("attach", "detach", "rank")


def record(value: Any) -> Any:
    """Fields that do not apply are left out, but for a risk figure that has no value."""
    if isinstance(value, Copula):
        return {"type": value.type, **record(value.parameters)}
    if is_dataclass(value):
        fields = vars(value)
        out = {key: fields[key] for key in _FIRST if key in fields}
        at_risk = fields.get("intensity_delta") is not None
        for key, item in fields.items():
            if type(item) in (float, str):
                out[key] = item
            elif item is not None and (key != "baskets" or item):
                out[key] = record(item)
            elif at_risk and key in ("correlation_delta", "hedge_ratio"):
                out[key] = None
        return out
    if isinstance(value, Mapping):
        return {record(key): record(item) for key, item in value.items()}
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, tuple | list):
        return [record(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def as_json(data: Any, indent: int | None = 2) -> str:
    return json.dumps(data, indent=indent, allow_nan=False) + "\n"
