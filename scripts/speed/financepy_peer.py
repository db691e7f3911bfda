"""Times FinancePy on request, in its own environment: one JSON line in, its seconds out."""

import contextlib
import io
import json
import sys
from time import perf_counter
from typing import Any

import numpy as np

with contextlib.redirect_stdout(io.StringIO()):
    from financepy.market.curves.cds_curve import CDSCurve
    from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
    from financepy.models.gauss_copula_onefactor import loss_dbn_recursion_gcd
    from financepy.products.credit.cds import CDS
    from financepy.utils.date import Date


def recursion(request: dict[str, Any]) -> float:
    """The loss distribution at 20 quarterly dates, on 50 factor nodes."""
    intensity = np.array(request["intensity"])
    units, loadings = np.ones(len(intensity)), np.full(len(intensity), request["loading"])
    dates = [-np.expm1(-intensity * quarter / 4) for quarter in range(1, 21)]
    began = perf_counter()
    for default in dates:
        loss_dbn_recursion_gcd(len(intensity), default, units, loadings, 50)
    return perf_counter() - began


def bootstrap(request: dict[str, Any]) -> float:
    """The curves alone: building the contracts is not timed."""
    today = Date(*request["day"])
    discount = FlatDiscountCurve(today, request["rate"])
    names = [
        [CDS(today, tenor, bp / 1e4) for tenor, bp in zip(request["tenors"], row, strict=True)]
        for row in request["spread_bp"]
    ]
    began = perf_counter()
    for contracts in names:
        CDSCurve(today, contracts, discount, 0.4)
    return perf_counter() - began


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        task = recursion if request["task"] == "recursion" else bootstrap
        print(json.dumps({"seconds": task(request)}), flush=True)
