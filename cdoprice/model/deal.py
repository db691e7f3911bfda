"""Everything that a price depends on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise

from cdoprice.model import limits
from cdoprice.model.copula import Copula
from cdoprice.model.curve import Curve
from cdoprice.model.doubts import unit_doubts
from cdoprice.model.errors import DealError, Located
from cdoprice.model.portfolio import Portfolio
from cdoprice.model.ranges import FRACTION, RATE, YEARS, Range, choice
from cdoprice.model.tranche import Tranche

STANDARD_POINTS = (0.0, 0.03, 0.06, 0.1, 1.0)
DEFAULT_CORRELATION = 0.3
NO_COPULA = (
    f"the deal names no copula, so a Gaussian one with correlation {DEFAULT_CORRELATION} is used"
)
NUMBERS = {
    "frequency": Range(0, 366, open_low=True),
    "steps_per_period": Range(1, limits.LOSS_DATES, whole=True),
    "stein_threshold": Range(0, infinite=True),
    "tolerance_bp": Range(1e-6, 1000, per_unit=1e4),
    "paths": Range(100, limits.PATHS, whole=True),
    "seed": Range(0, 2**53, whole=True),
}
CHOICES = {
    "tranche_units": ("fraction", "amount"),
    "compounding": ("continuous", "annual"),
    "legs": ("standard", "period-end", "continuous"),
    "day_count": ("ACT/360", "ACT/365F", "30/360"),
    "calendar": ("weekends", "none", "TARGET", "US", "UK", "Japan"),
}


@dataclass(frozen=True, eq=False)
class Deal:
    """A pool, a copula and contracts on the pool. Fields are named as in the deal file.

    ``origins`` maps keys to the ``file:line`` they came from, for messages; ``notes`` are
    warnings from reading the files.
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
    steps_per_period: int = 1
    stein_threshold: float = 15.0
    tolerance_bp: float = 0.01
    paths: int = 100_000
    seed: int = 0
    valuation_date: date | None = None
    day_count: str = "ACT/360"
    calendar: str = "weekends"
    amortise: bool | None = None
    baskets: Sequence[int] = ()
    origins: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: Sequence[str] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        values = vars(self)
        with self.located():
            for key, kind in (("portfolio", Portfolio), ("copula", Copula)):
                if not isinstance(values[key], kind):
                    raise DealError(f"expected a {kind.__name__}", key)
            for key, allowed in NUMBERS.items():
                number = allowed.one(values[key], key)
                values[key] = int(number) if allowed.whole else number
            for key, choices in CHOICES.items():
                values[key] = choice(values[key], choices, key)
            if not isinstance(self.rate, Curve):
                values["rate"] = RATE.one(self.rate, "rate")
            self._check_dates()
            values["baskets"] = self._checked_baskets()
            values["tranches"] = self._checked_tranches()

    @property
    def amortises(self) -> bool:
        return self.valuation_date is not None if self.amortise is None else self.amortise

    @property
    def point_scale(self) -> float:
        """The whole pool, in the units of the tranche points."""
        return self.portfolio.total if self.tranche_units == "amount" else 1.0

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The ``notes``, and any doubts about units."""
        doubts = unit_doubts(self.portfolio, self.rate, self.tranches)
        return (
            *self.notes,
            *(str(DealError(doubt, key).placed(self.origins)) for key, doubt in doubts),
        )

    def located(self) -> Located:
        """A context that adds the file and line to errors about this deal's keys."""
        return Located(self.origins)

    def _check_dates(self) -> None:
        values = vars(self)
        for key in ("valuation_date", "maturity"):
            if isinstance(values[key], datetime):
                values[key] = values[key].date()
            if isinstance(values[key], date) and not 1902 <= values[key].year <= 2190:
                raise DealError("dates must lie between 1902 and 2190", key)
        if not isinstance(self.valuation_date, date | None):
            raise DealError("expected a date", "valuation_date")
        if not isinstance(self.maturity, date):
            values["maturity"] = YEARS.one(self.maturity, "maturity")
        elif self.valuation_date is None:
            raise DealError("a maturity date needs a valuation_date", "maturity")
        elif self.maturity <= self.valuation_date:
            raise DealError(f"{self.maturity} is not after the valuation_date", "maturity")
        if self.valuation_date and self.frequency != 4:
            raise DealError("a dated contract pays 4 coupons a year", "frequency")

    def _checked_baskets(self) -> tuple[int, ...]:
        limits.within(len(self.baskets), limits.TRANCHES, "baskets", "baskets")
        ranks = tuple(int(Range(1, whole=True).one(rank, "baskets")) for rank in self.baskets)
        if ranks and max(ranks) > self.portfolio.companies:
            cause = f"rank {max(ranks)} is above the pool's {self.portfolio.companies} names"
            raise DealError(cause, "baskets")
        return ranks

    def _checked_tranches(self) -> tuple[Tranche, ...]:
        given, scale = list(self.tranches), self.point_scale
        if not given and not self.baskets:
            given = [Tranche(a * scale, d * scale) for a, d in pairwise(STANDARD_POINTS)]
        limits.within(len(given), limits.TRANCHES, "tranches", "tranches")
        for tranche in given:
            if not isinstance(tranche, Tranche):
                raise DealError("expected a list of Tranche", "tranches")
            if self.tranche_units == "fraction" and (fault := FRACTION.fault(tranche.detach)):
                raise DealError(f"{fault}; for amounts set tranche_units: amount", "tranches")
            if tranche.detach - tranche.attach < 1e-7 * scale:
                raise DealError("a tranche must be at least 0.00001% of the pool wide", "tranches")
        return tuple(given)
