"""A deal written as one YAML file that needs no other."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np
import yaml

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError
from cdoprice.products import PRODUCTS
from cdoprice.resolve.deal_quotes import resolve_conventions
from cdoprice.results.records import record
from cdoprice.terms.curve import Curve
from cdoprice.terms.dates import checked_maturity
from cdoprice.terms.deal import FORMAT_VERSION, Deal
from cdoprice.terms.defaults import DatedRecovery
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import choice
from cdoprice.terms.recovery import Recovery
from cdoprice.terms.tranche import Basket, Tranche

_APART = (
    "name",
    "valuation_date",
    "maturity",
    "portfolio",
    "copula",
    "tranches",
    "baskets",
    "contracts",
    "rate",
)
_NEVER = ("origins", "notes")


def deal_yaml(deal: Deal) -> str:
    """Return the deal as the text of a deal file.

    Contracts and index quotes get dates for tenors, so that they age with ``valuation_date``.
    """
    if deal.portfolio.loans is not None:
        raise DealError("a loan tape cannot be written into a deal file", "portfolio")
    conventions = resolve_conventions(deal)
    data: dict[str, Any] = {"version": FORMAT_VERSION, "name": deal.name}
    if deal.valuation_date:
        data["valuation_date"] = deal.valuation_date
    data["maturity"] = conventions.maturity(deal.maturity, "maturity")
    data["copula"] = record(deal.copula)
    for key, contracts in (("tranches", deal.tranches), ("baskets", deal.baskets)):
        if contracts:
            data[key] = [_contract(contract, conventions) for contract in contracts]
    if deal.contracts:
        data["contracts"] = [_other_contract(terms, conventions) for terms in deal.contracts]
    for field in fields(deal):
        value = getattr(deal, field.name)
        # A default that the user spelled out can mean more than one left unsaid.
        spelled = field.name in {"steps_per_period", "upfront_on"} - deal.unstated
        if field.name not in (*_APART, *_NEVER) and (spelled or value != field.default):
            data[field.name] = record(value)
    data["rate"] = deal.rate
    if isinstance(curve := deal.rate, Curve):
        data["rate"] = _curve(curve)
    data["portfolio"] = _portfolio(deal.portfolio, conventions)
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=96
    )


def _curve(curve: Curve) -> dict[str, Any]:
    pairs = list(zip(curve.tenors or curve.times.tolist(), curve.values.tolist(), strict=True))
    data: dict[str, Any] = {curve.kind: dict(pairs[curve.deposits :])}
    if curve.deposits:
        data |= {
            "deposit_rates": dict(pairs[: curve.deposits]),
            "deposit_day_count": curve.deposit_day_count,
        }
    if curve.deposits or (curve.fixed_frequency, curve.fixed_day_count) != (1, "ACT/360"):
        data |= {"fixed_frequency": curve.fixed_frequency, "fixed_day_count": curve.fixed_day_count}
    return data


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _contract(contract: Tranche | Basket | int, conventions: Conventions) -> Any:
    if isinstance(contract, int):
        return contract
    terms = {k: v for k, v in vars(contract).items() if v or (v == 0 and k != "upfront")}
    if contract.maturity:
        terms["maturity"] = conventions.maturity(contract.maturity, "maturity")
    return terms


def _other_contract(terms: Mapping[str, Any], conventions: Conventions) -> dict[str, Any]:
    """Return an entry of ``contracts`` as it was written, but with a date for its tenor."""
    entry: dict[str, Any] = record(terms)
    if "maturity" in terms:
        key, product = "contracts.maturity", PRODUCTS[choice(terms["type"], PRODUCTS, "contracts")]
        stated = checked_maturity(terms["maturity"], key)
        entry["maturity"] = conventions.maturity(stated, key, product.is_single_name)
    return entry


def _portfolio(pool: Portfolio, conventions: Conventions) -> dict[str, Any]:
    """Return the ``portfolio`` section of a deal file."""
    data: dict[str, Any] = {"companies": pool.companies}
    if pool.index_spread_bp is not None:
        data["index_spread_bp"] = pool.index_spread_bp
    if index := pool.index_quotes:
        kind, quotes = index.quoted
        dated = {
            t if isinstance(t, date) else conventions.maturity(t, kind): q
            for t, q in quotes.items()
        }
        data["index_quotes"] = {
            "coupon_bp": index.coupon_bp,
            kind: dated,
            "recovery": index.recovery,
        }
    if pool.recovery_model:
        data["recovery_model"] = record(pool.recovery_model)
    if defaults := {**pool.defaulted, **pool.later_defaults}:
        data["defaulted"] = {name: _default(recovery) for name, recovery in defaults.items()}
    if pool.tenors is not None:
        data["tenors"] = list(pool.maturities)
    recovery = pool.recovery if isinstance(pool.recovery, tuple) else pool.recovery.tolist()
    columns = {"recovery": [_recovery(rate) for rate in recovery], "nominal": pool.nominal.tolist()}
    if pool.coupon_bp is not None:
        columns["coupon_bp"] = pool.coupon_bp.tolist()
    key, credit = pool.credit[0], pool.credit[1].copy()
    for name, realised in pool.defaulted.items():
        if isinstance(realised, DatedRecovery) and not realised.is_quoted:
            credit[pool.labels.index(name)] = np.nan
    columns[key] = np.where(np.isnan(credit), np.array(None), credit).tolist()
    for key, values in columns.items():
        same = all(value == values[0] for value in values) and not isinstance(values[0], list)
        data[key] = values[0] if same else values
    if pool.sector:
        data["sector"] = list(pool.sector)
    return data | ({"names": list(pool.names)} if pool.names else {})


def _default(recovery: float) -> float | dict[str, Any]:
    if isinstance(recovery, DatedRecovery):
        return {"recovery": float(recovery), "date": recovery.date}
    return recovery


def _recovery(rate: float | Recovery) -> Any:
    if not isinstance(rate, Recovery):
        return rate
    return {
        rate.law: {"mean": rate.mean, "sd": rate.sd} if rate.law == "beta" else list(rate.support)
    }
