"""Figures from papers and books, with their inputs. Tests and docs/validation.md both use them."""

from typing import Any

import numpy as np

from cdoprice import Deal, load_deal

# Premia 13, Stein's method on the Nsp defaults: copula, parameter, break-evens and tolerance in bp.
PREMIA = [
    ("Gaussian", 0.03, [2978.77, 306.497, 4.457, 0.00004], 0.01),
    ("Gaussian", 0.5477, [1483.77, 474.964, 205.493, 7.442], 0.5),
    ("Clayton", 0.2, [1336.89, 477.033, 221.869, 8.946], 0.5),
]

# Hurlimann's Tables 4.1 to 4.4: spreads in percent, for orders 1 to 4.
HURLIMANN = {
    1: [
        [21.794, 6.004, 0.271],
        [21.875, 6.024, 0.269],
        [21.876, 6.024, 0.269],
        [21.876, 6.024, 0.269],
    ],
    2: [
        [15.524, 4.184, 0.408],
        [15.585, 4.207, 0.400],
        [15.586, 4.211, 0.399],
        [15.586, 4.211, 0.399],
    ],
    3: [
        [19.880, 6.616, 1.174],
        [19.964, 6.645, 1.183],
        [19.965, 6.645, 1.187],
        [19.965, 6.645, 1.188],
    ],
    4: [
        [25.954, 11.002, 3.002],
        [26.087, 11.078, 3.060],
        [26.091, 11.080, 3.076],
        [26.091, 11.080, 3.082],
    ],
}
HURLIMANN_VASICEK = [26.095, 6.488, 0.201]

# Hull and White (2004): correlation, factor and name degrees of freedom, then spreads in bp.
HULL_WHITE_TRANCHES = [
    (0.1, None, [2279, 450, 89, 1]),
    (0.3, None, [1487, 472, 203, 7]),
    (0.3, (np.inf, 5), [1766, 420, 161, 6]),
    (0.3, (5, np.inf), [1444, 408, 171, 10]),
    (0.3, (5, 5), [1713, 359, 136, 9]),
]
HULL_WHITE_BASKETS = [
    (0.0, None, [603, 98, 12, 1, 0, 0, 0, 0, 0, 0]),
    (0.3, None, [440, 139, 53, 21, 8, 3, 1, 0, 0, 0]),
    (0.6, None, [293, 137, 79, 49, 31, 19, 12, 7, 3, 1]),
    (0.3, (5, 5), [455, 116, 44, 22, 13, 8, 5, 4, 2, 1]),
]

# Hull, Options, Futures, and Other Derivatives, chapter 25: the index in bp, then the quotes.
ITRAXX = {
    2007: (23, [0.1034, 41.59, 11.95, 5.60, 2.00]),
    2008: (77, [0.3098, 316.90, 212.40, 140.00, 73.60]),
    2009: (165, [0.6428, 1185.63, 606.69, 315.63, 97.13]),
}
ITRAXX_POINTS = [0, 0.03, 0.06, 0.09, 0.12, 0.22]
ITRAXX_COMPOUND = [17.7, 7.8, 14.0, 18.2, 23.3]
ITRAXX_BASE = [17.7, 28.4, 36.5, 43.2, 60.5]


def premia_deal(copula: str, parameter: float) -> Deal:
    return load_deal({"Number of companies": 100, "Copula": copula, "Copula parameters": parameter})


def hull_white_deal(correlation: float, dofs: tuple[float, float] | None, baskets: bool) -> Deal:
    copula: dict[str, Any] = {"type": "gaussian", "correlation": correlation}
    if dofs:
        copula.update(type="double-t", factor_dof=dofs[0], name_dof=dofs[1])
    contracts = {"baskets": range(1, 11)} if baskets else {}
    pool = {"companies": 10 if baskets else 100}
    return load_deal({"portfolio": pool, "copula": copula, "rate": 0.05, **contracts})


def itraxx_deal(year: int) -> Deal:
    """At the book's 3% rate. It gives 2007's intensity; the others come from the index spread."""
    index_bp, (upfront, *running) = ITRAXX[year]
    terms = [{"running_bp": 500, "upfront": upfront}, *({"running_bp": bp} for bp in running)]
    spans = zip(ITRAXX_POINTS, ITRAXX_POINTS[1:], terms, strict=False)
    credit = {"intensity": 0.00382} if year == 2007 else {"spread_bp": index_bp}
    return load_deal(
        {
            "portfolio": {"companies": 125, **credit},
            "copula": {"correlation": 0.2},
            "rate": 0.03,
            "tranches": [{"attach": a, "detach": d, **quote} for a, d, quote in spans],
        }
    )
