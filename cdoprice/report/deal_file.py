"""A deal written as one YAML file that needs no other."""

from dataclasses import fields
from typing import Any

import numpy as np
import yaml

from cdoprice.model.curve import Curve
from cdoprice.model.deal import Deal
from cdoprice.model.portfolio import Portfolio
from cdoprice.model.recovery import Recovery
from cdoprice.report.records import record

_ALWAYS = ("name", "valuation_date", "maturity")
_APART = ("portfolio", "copula", "tranches", "rate", "origins", "notes")


def deal_yaml(deal: Deal) -> str:
    data: dict[str, Any] = {key: getattr(deal, key) for key in _ALWAYS if getattr(deal, key)}
    data["copula"] = record(deal.copula)
    if deal.tranches:
        data["tranches"] = [
            {
                key: value
                for key, value in vars(t).items()
                if value or (value == 0 and key != "upfront")
            }
            for t in deal.tranches
        ]
    for field in fields(deal):
        value = getattr(deal, field.name)
        if field.name not in (*_ALWAYS, *_APART) and value != field.default:
            data[field.name] = record(value)
    data["rate"] = deal.rate
    if isinstance(curve := deal.rate, Curve):
        data["rate"] = {
            curve.kind: dict(zip(curve.times.tolist(), curve.values.tolist(), strict=True))
        }
    data["portfolio"] = _portfolio(deal.portfolio)
    return yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=96
    )


def _portfolio(pool: Portfolio) -> dict[str, Any]:
    data: dict[str, Any] = {"companies": pool.companies}
    if pool.index_spread_bp is not None:
        data["index_spread_bp"] = pool.index_spread_bp
    if pool.defaulted:
        data["defaulted"] = dict(pool.defaulted)
    if pool.tenors is not None:
        data["tenors"] = pool.tenors.tolist()
    recovery = pool.recovery if isinstance(pool.recovery, tuple) else pool.recovery.tolist()
    columns = {"recovery": [_recovery(rate) for rate in recovery], "nominal": pool.nominal.tolist()}
    for key, quotes in (("intensity", pool.intensity), ("spread_bp", pool.spread_bp)):
        if quotes is not None:
            columns[key] = np.where(np.isnan(quotes), np.array(None), quotes).tolist()
    for key, values in columns.items():
        same = all(value == values[0] for value in values) and not isinstance(values[0], list)
        data[key] = values[0] if same else values
    return data | ({"names": list(pool.names)} if pool.names else {})


def _recovery(rate: float | Recovery) -> Any:
    if not isinstance(rate, Recovery):
        return rate
    return {
        rate.law: {"mean": rate.mean, "sd": rate.sd} if rate.law == "beta" else list(rate.support)
    }
