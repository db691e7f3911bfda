"""The ``Deal``, which holds everything that a price depends on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

from cdoprice import limits
from cdoprice.errors import DealError, Located
from cdoprice.notices import as_notice
from cdoprice.terms.copula import Copula
from cdoprice.terms.curve import DAY_COUNTS, Curve
from cdoprice.terms.dates import check_running, checked_date, checked_maturity
from cdoprice.terms.forms import accept_file_forms
from cdoprice.terms.frames import by_names, check_aligned, is_frame
from cdoprice.terms.indices import SERIES, parse_index
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import DEFAULT_TOLERANCE_BP, FRACTION, RATE, TRUTH, Range, choice
from cdoprice.terms.tranche import RANK, Basket, Tranche
from cdoprice.terms.unit_warnings import unit_warnings

FORMAT_VERSION = 2
"""Of the deal files that this release writes. A file with no version is version 1."""
STANDARD_POINTS = (0.0, 0.03, 0.06, 0.1, 1.0)
DEFAULT_CORRELATION = 0.3
NUMBERS = {
    "frequency": Range(0, 366, open_low=True),
    "steps_per_period": Range(1, limits.LOSS_DATES, whole=True),
    "stein_threshold": Range(0, infinite=True),
    "tolerance_bp": Range(1e-6, 1000, per_unit=1e4),
    "paths": Range(100, limits.PATHS, whole=True),
    "seed": Range(0, 2**53, whole=True),
}
PAYDOWN_SHARES = ("sequential_trigger", "clean_up")
"""The optional keys of a tape's paydown that are shares of the original pool."""
CHOICES = {
    "tranche_units": ("fraction", "amount"),
    "compounding": ("continuous", "annual"),
    "legs": ("standard", "period-end", "continuous"),
    "day_count": DAY_COUNTS,
    "calendar": ("weekends", "none", "TARGET", "US", "UK", "Japan"),
    "upfront_on": ("original", "outstanding"),
    "paydown": ("sequential", "pro-rata"),
}
SYNONYMS = {
    "day_count": {"Actual/360": "ACT/360", "ACT/365": "ACT/365F", "Actual/365": "ACT/365F"},
    "calendar": {"weekends only": "weekends", "London": "UK", "New York": "US", "Tokyo": "Japan"},
}


class _UnstatedInt(int):
    """Marks a default. Released code reads it as a plain 1, and ``replace`` carries it along."""


class _UnstatedStr(str):
    """Marks a default, as ``_UnstatedInt`` does."""

    __slots__ = ()


_DEFAULT_STEPS, _DEFAULT_UPFRONT_ON = _UnstatedInt(1), _UnstatedStr("original")


@accept_file_forms
@dataclass(frozen=True, eq=False)
class Deal:
    """A pool of names, a copula, and contracts on the pool.

    The arguments are the deal file's keys, and take all its forms, such as ``"3%"``, ``"5Y"`` or
    a mapping for a section. Use ``dataclasses.replace`` to make a changed copy.

    Parameters
    ----------
    portfolio : Portfolio or mapping
        The reference names.
    copula : Copula, mapping or str
        How defaults depend on each other.
    tranches : sequence
        Tranches, or ascending points. A deal with no contract gets 0-3-6-10-100%.
    maturity : float or date
        Years, or a date, which needs ``valuation_date``.
    frequency : float
        Coupons a year.
    rate : float or Curve
        The interest rate a year, as a fraction: 0.04 is 4%.
    method : str
        How the loss distribution is computed, such as ``exact``, ``stein`` or ``monte-carlo``.
    name : str
        A label for reports.
    tranche_units : {"fraction", "amount"}
        Whether tranche points are fractions of the pool or amounts of its nominal.
    compounding : {"continuous", "annual"}
        How zero rates compound.
    legs : {"standard", "period-end", "continuous"}
        When losses and premiums are paid within a coupon period.
    steps_per_period : int
        Loss dates in each coupon period. Left out, it is 1, or continuous time for a dated deal.
    stein_threshold : float
        The expected number of defaults above which ``stein`` uses the normal law, not Poisson's.
    tolerance_bp : float
        The numerical error allowed in a break-even spread, in basis points a year.
    paths, seed : int
        Monte Carlo's number of paths, and its seed.
    valuation_date : date, optional
        With it, contracts follow the market's dated conventions.
    day_count, calendar : str
        The day count and the holidays of dated coupons.
    amortise : bool, optional
        Whether recoveries write the pool down from the top. By default they do in a dated deal,
        and in a deal on a loan tape, where repayments do too.
    baskets : sequence of int or Basket
        N-th-to-default swaps, or just their ranks.
    origins : mapping
        The ``file:line`` of each key, for messages. `load_deal` fills it in.
    notes : sequence of str
        Warnings from reading the input. `load_deal` fills them in.
    upfront_on : {"original", "outstanding"}
        The notional that the upfront of a written-down tranche is quoted on.
    currency, index : str, optional
        The currency's code and the index's name, by which a book matches trades to this market.
    series : int, optional
        The index's series.
    contracts : sequence of mappings
        Contracts of any product, each with its ``type`` and that product's terms.
    paydown : {"sequential", "pro-rata"}
        Whether a tape's repayments go to the top tranche first, or to all in proportion.
    sequential_trigger : float, optional
        Pro rata ends once the cumulative loss is above this fraction of the original pool.
    clean_up : float, optional
        The tranches are repaid once the live pool is below this fraction of the original.
    """

    portfolio: Portfolio
    copula: Copula
    tranches: Sequence[Tranche] = ()
    maturity: float | date = 5.0
    frequency: float = 4
    rate: float | Curve = 0.04
    method: str = "exact"
    name: str = "deal"
    tranche_units: str = "fraction"
    compounding: str = "continuous"
    legs: str = "standard"
    steps_per_period: int = _DEFAULT_STEPS
    stein_threshold: float = 15.0
    tolerance_bp: float = DEFAULT_TOLERANCE_BP
    paths: int = 100_000
    seed: int = 0
    valuation_date: date | None = None
    day_count: str = "ACT/360"
    calendar: str = "weekends"
    amortise: bool | None = None
    baskets: Sequence[int | Basket] = ()
    origins: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: Sequence[str] = field(default=(), repr=False)
    upfront_on: str = _DEFAULT_UPFRONT_ON
    currency: str | None = None
    index: str | None = None
    series: int | None = None
    contracts: Sequence[Mapping[str, Any]] = ()
    paydown: str = "sequential"
    sequential_trigger: float | None = None
    clean_up: float | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        with self.located():
            check_aligned({"names": self.portfolio.names, **self.copula.parameters})
            if is_frame(matrix := self.copula.parameters.get("matrix")):
                matrix = by_names(matrix, self.portfolio.names)
                values["copula"] = Copula(self.copula.type, self.copula.parameters, matrix=matrix)
            for key, allowed in NUMBERS.items():
                if not isinstance(values[key], _UnstatedInt):
                    number = allowed.one(values[key], key)
                    values[key] = int(number) if allowed.whole else number
            for key, choices in CHOICES.items():
                if not (isinstance(values[key], str) and values[key] in choices):
                    synonyms = SYNONYMS.get(key, {})
                    word = choice(values[key], (*choices, *synonyms), key)
                    values[key] = synonyms.get(word, word)
            for key in PAYDOWN_SHARES:
                if values[key] is not None:
                    values[key] = FRACTION.one(values[key], key)
            if isinstance(values["amortise"], str):
                values["amortise"] = TRUTH[choice(values["amortise"], TRUTH, "amortise")]
            self._check_paydown()
            self._check_dates()
            values["portfolio"] = self.portfolio._on_date(self.valuation_date)
            self._check_market_names()
            if not isinstance(self.rate, Curve):
                values["rate"] = RATE.one(self.rate, "rate")
            for key in ("tranches", "baskets", "contracts"):
                values[key] = tuple(values[key])
                limits.within(len(values[key]), limits.TRANCHES, key, key)
            self._check_baskets()
            self._check_tranches()

    @property
    def unstated(self) -> frozenset[str]:
        """Which of ``steps_per_period`` and ``upfront_on`` were left to their defaults.

        For these two, spelling out the default means more than leaving it out.
        """
        keys = ("steps_per_period", "upfront_on")
        return frozenset(
            k for k in keys if isinstance(getattr(self, k), _UnstatedInt | _UnstatedStr)
        )

    @property
    def amortises(self) -> bool:
        """Whether recoveries, and a tape's repayments, write the tranches down."""
        if self.amortise is not None:
            return self.amortise
        return self.valuation_date is not None or self.portfolio.loans is not None

    @property
    def point_scale(self) -> float:
        """The whole pool, in the units of the tranche points."""
        return self.portfolio.total if self.tranche_units == "amount" else 1.0

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The ``notes``, followed by warnings about values that may be in the wrong unit."""
        baskets = [basket for basket in self.baskets if isinstance(basket, Basket)]
        doubts = dict.fromkeys(unit_warnings(self.portfolio, self.rate, [*self.tranches, *baskets]))
        return (
            *self.notes,
            *(self.placed(key, text) for key, text in doubts),
        )

    def placed(self, key: str, text: str) -> str:
        """Return a message about a key, with the key's file and line in front."""
        where = DealError(text, key).placed(self.origins).where
        return as_notice(text).with_prefix("".join(f"{part}: " for part in (where, key) if part))

    def located(self) -> Located:
        """Return a context that adds the file and line to errors about this deal's keys."""
        return Located(self.origins)

    def _check_paydown(self) -> None:
        """Refuse terms of paydown that would have no effect."""
        stated = ["paydown"] * (self.paydown != "sequential")
        stated += [key for key in PAYDOWN_SHARES if getattr(self, key) is not None]
        if stated and self.portfolio.loans is None:
            cause = "is for a loan tape, whose loans are repaid, and this portfolio is not one"
            raise DealError(cause, stated[0])
        if self.sequential_trigger is not None and self.paydown == "sequential":
            raise DealError("ends pro rata, so it needs paydown: pro-rata", "sequential_trigger")
        if stated and not self.amortises:
            raise DealError("repays the tranches, so it cannot go with amortise: false", stated[0])

    def _check_dates(self) -> None:
        """Check the valuation date, and that the maturity and the frequency suit it."""
        values = vars(self)
        if self.valuation_date is not None:
            values["valuation_date"] = checked_date(self.valuation_date, "valuation_date")
        values["maturity"] = checked_maturity(self.maturity, "maturity")
        if self.valuation_date and self.frequency != 4:
            raise DealError("a dated contract pays 4 coupons a year", "frequency")
        check_running(self.maturity, self.valuation_date, "maturity")

    def _check_market_names(self) -> None:
        """Put the currency and the index in their usual spellings, with the series apart."""
        values = vars(self)
        if self.currency is not None:
            values["currency"] = str(self.currency).strip().upper()
            if not re.fullmatch("[A-Z]{3}", values["currency"]):
                raise DealError("expected a code of three letters, such as USD", "currency")
        if self.series is not None:
            values["series"] = int(SERIES.one(self.series, "series"))
        if self.index is not None:
            values["index"], series, _ = parse_index(str(self.index))
            if series and self.series not in (None, series):
                raise DealError(f"is {self.series}, but the index is of series {series}", "series")
            values["series"] = series or self.series

    def _check_baskets(self) -> None:
        """Check that each basket's rank is within the pool."""
        for item, basket in enumerate(self.baskets):
            rank = basket.rank if isinstance(basket, Basket) else RANK.one(basket, "baskets")
            if rank > self.portfolio.companies:
                cause = f"rank {rank:.0f} is above the pool's {self.portfolio.companies} names"
                raise DealError(cause, "baskets", item=item)

    def _check_tranches(self) -> None:
        """Check the tranches against the pool. A deal with no contract gets the standard ones."""
        scale = self.point_scale
        if not (self.tranches or self.baskets or self.contracts):
            spans = pairwise(STANDARD_POINTS)
            vars(self)["tranches"] = tuple(Tranche(a * scale, d * scale) for a, d in spans)
        for tranche in self.tranches:
            if self.tranche_units == "fraction" and (fault := FRACTION.fault(tranche.detach)):
                raise DealError(f"{fault}; for amounts set tranche_units: amount", "tranches")
            if tranche.detach - tranche.attach < 1e-7 * scale:
                cause = "a tranche must be at least 0.00001% of the pool wide"
                if self.tranche_units == "amount":
                    cause += "; give its points as amounts, or set tranche_units: fraction"
                raise DealError(cause, "tranches")
