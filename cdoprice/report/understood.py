"""How a deal and its tables were read, as plain data for ``show``."""

from collections.abc import Iterator, Sequence
from math import isnan
from typing import Any

import numpy as np

from cdoprice.errors import DealError
from cdoprice.inputs.bare_tape import read_tape_without_pds
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.inputs.node import Node
from cdoprice.inputs.tables.table import Table
from cdoprice.market.discount import discount_curve
from cdoprice.market.hazards import Hazards
from cdoprice.market.quotes import CdsQuotes, Quotes
from cdoprice.products import type_of
from cdoprice.report.prices import copula_text
from cdoprice.report.tape_summary import summarise_tape
from cdoprice.resolve.contracts import contracts_of
from cdoprice.resolve.deal_quotes import resolve_quotes
from cdoprice.terms.curve import Curve
from cdoprice.terms.dates import Maturity, tenor_label
from cdoprice.terms.deal import PAYDOWN_SHARES, Deal
from cdoprice.terms.tranche import SHARED_TERMS


def describe_deal(deal: Deal, tables: Sequence[Table]) -> dict[str, Any]:
    """Return the JSON's object. No default curve is built, so a deal with bad quotes is shown."""
    warnings, pool = list(deal.warnings), deal.portfolio
    with deal.located():
        quotes, maturity = resolve_quotes(deal, warnings)
        rates = _rates(deal, quotes)
        contracts = list(_contracts(deal, quotes, maturity))
    index, kind = pool.index_quotes, pool.credit[0]
    return {
        "deal": deal.name,
        "valuation_date": deal.valuation_date,
        "maturity": maturity,
        "copula": copula_text(deal.copula),
        "tables": table_accounts(tables),
        "companies": pool.companies,
        "total_nominal": pool.total,
        "quotes": kind,
        "tenors": _maturities(quotes.credit),
        **_describe_names(deal, quotes),
        "index_quotes": index
        and {
            "coupon_bp": index.coupon_bp,
            index.quoted[0]: {
                tenor_label(tenor): quote for tenor, quote in index.quoted[1].items()
            },
            "maturities": _maturities(quotes.index),
        },
        "rates": rates,
        "contracts": contracts,
        "warnings": warnings,
    }


def describe_bare_tape(root: Node) -> dict[str, Any]:
    """Return the part of the JSON's object that a tape has without a deal."""
    if (unpriced := read_tape_without_pds(root)) is not None:
        tape, day = unpriced
        table = tape.borrowers.table
        return {
            "valuation_date": day,
            "tables": table_accounts([table]),
            **summarise_tape(tape.loans, tape.borrowers.names, tape.sector, tape.pd, day),
            "warnings": table.warnings,
        }
    whole = describe_deal(deal_from_tree(root), root.source.tables)
    if "tape" not in whole:
        cause = "has spreads or intensities, so it is a pool of CDS, and is shown through its "
        cause += "deal; if it is a tape, name its PDs, as in --set portfolio.columns.pd=PD"
        raise DealError(cause, where=root.source.tables[0].source)
    return {key: whole[key] for key in ("valuation_date", "tables", "tape", "names", "warnings")}


def _describe_names(deal: Deal, quotes: Quotes) -> dict[str, Any]:
    """Return the ``names``. Those of a tape are its borrowers, and come with its totals."""
    pool = deal.portfolio
    if pool.loans is None:
        return {"names": list(_names(deal))}
    assert isinstance(quotes.credit, Hazards)
    pd = quotes.credit.default_probabilities(np.ones(1))[0]
    paydown = {key: getattr(deal, key) for key in ("paydown", *PAYDOWN_SHARES)}
    return paydown | summarise_tape(pool.loans, pool.labels, pool.sector, pd, deal.valuation_date)


def _maturities(quotes: object) -> dict[str, Any]:
    if not isinstance(quotes, CdsQuotes):
        return {}
    return dict(zip(map(tenor_label, quotes.tenors), quotes.maturities, strict=True))


def table_accounts(tables: Sequence[Table]) -> list[dict[str, Any]]:
    """Return what each column was read as, and the rows that were skipped.

    A file that is read twice, for the index and for the tranches, is shown once.
    """
    readings: dict[tuple[str, str], list[Table]] = {}
    for one in tables:
        readings.setdefault((one.source, one.kind), []).append(one)
    accounts = []
    for (source, kind), same in readings.items():
        uses = {column: use for one in same for column, use in one.uses.items()}
        skipped = sorted({entry for one in same for entry in one.skipped})
        accounts.append(
            {
                "file": source,
                "kind": kind,
                "transposed": bool(same[0].label_lines),
                "columns": [
                    {"header": label, "meaning": uses.get(at, "not used")}
                    for at, label in enumerate(same[0].header)
                    if label or at in uses
                ],
                "skipped": [{"line": line or None, "reason": why} for line, why in skipped],
            }
        )
    return accounts


def _names(deal: Deal) -> Iterator[dict[str, Any]]:
    """Yield each name's nominal, recovery and quotes, as they were read."""
    pool = deal.portfolio
    kind, credit = pool.credit
    labels = [tenor_label(tenor) for tenor in pool.maturities] or [kind]
    rows = credit.reshape(pool.companies, -1).tolist()
    for at, name in enumerate(pool.labels):
        row = {
            "name": name,
            "nominal": float(pool.nominal[at]),
            "recovery": float(pool.mean_recovery[at]),
        }
        row |= {} if pool.coupon_bp is None else {"coupon_bp": float(pool.coupon_bp[at])}
        row |= {label: None if isnan(q) else q for label, q in zip(labels, rows[at], strict=True)}
        yield row | ({"defaulted": pool.defaulted[name]} if name in pool.defaulted else {})


def _rates(deal: Deal, quotes: Quotes) -> dict[str, Any]:
    """Return the flat rate, or each pillar's quote and discount factor."""
    if not isinstance(curve := deal.rate, Curve):
        return {"kind": "flat", "rate": curve, "compounding": deal.compounding}
    discount = discount_curve(quotes.rates, quotes.conventions)
    labels = curve.tenors or [f"{time:g}" for time in curve.times]
    rows = zip(
        labels,
        curve.values.tolist(),
        discount.pillars[1:].tolist(),
        np.exp(discount.logs[1:]).tolist(),
        strict=False,
    )
    pillars = [
        dict(zip(("tenor", "quote", "years", "discount_factor"), row, strict=True)) for row in rows
    ]
    return {"kind": curve.kind, "deposits": curve.deposits, "pillars": pillars}


def _contracts(deal: Deal, quotes: Quotes, maturity: Maturity) -> Iterator[dict[str, Any]]:
    """Yield each contract's terms. One that was stated by its price shows that, and no upfront."""
    entries = {"tranches": iter(deal.tranches), "baskets": iter(deal.baskets)}
    for contract in contracts_of(deal, quotes.conventions, maturity):
        shared = {key: getattr(contract, key, None) for key in SHARED_TERMS}
        entry = next(entries.get(contract.section, iter(())), None)
        if (price := getattr(entry, "price", None)) is not None:
            shared |= {"price": price, "upfront": 0.0}
        terms = {"type": type_of(contract), "contract": contract.label, **contract.own_terms()}
        yield terms | {key: value for key, value in shared.items() if value is not None}
