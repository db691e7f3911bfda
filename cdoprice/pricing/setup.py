"""A deal turned into arrays: what every tranche, basket and method starts from."""

from copy import copy

import numpy as np

from cdoprice.copulas import build_copula
from cdoprice.engines import method_name
from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.market.bootstrap import index_basis, name_hazards
from cdoprice.market.discount import discount_curve
from cdoprice.market.hazards import Hazards
from cdoprice.market.legs import Legs, contract_legs
from cdoprice.market.schedule import coupon_schedule
from cdoprice.model import limits
from cdoprice.model.copula import Copula
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError
from cdoprice.model.exposures import Exposures


class Setup:
    """Amounts are fractions of the pool's original nominal. A defaulted name's nominal is 0.

    ``default`` is ``[date, name]``. ``lost`` and ``recovered`` come from past defaults.
    """

    derived_copula: Copula | None = None
    """The copula to report, where it is not the one that the user gave."""

    def __init__(self, deal: Deal) -> None:
        pool = deal.portfolio
        self.deal = deal
        self.copula = build_copula(deal.copula, pool.companies)
        self.schedule = coupon_schedule(deal, deal.maturity)
        self.total, self.pool = pool.total, pool.exposures
        self.lost = self.recovered = 0.0
        if pool.defaulted:
            places = {label: name for name, label in enumerate(pool.labels)}
            self._remove({places[label]: rate for label, rate in pool.defaulted.items()})
        self._build_curves(0.0, 0.0)
        self.set_tranches([(t.attach, t.detach) for t in deal.tranches], deal.point_scale)

    def _remove(self, recoveries: dict[int, float]) -> None:
        nominal = self.pool.nominal.copy()
        for name, recovery in recoveries.items():
            self.lost += (1 - recovery) * nominal[name]
            self.recovered += recovery * nominal[name]
            nominal[name] = 0.0
        self.pool = Exposures(nominal, self.pool.share, self.pool.laws)

    def _build_curves(self, rate_shift: float, recovery_shift: float) -> None:
        deal = self.deal
        self.discount = discount_curve(deal, rate_shift)
        self.legs = contract_legs(deal, self.schedule, self.discount)
        size = deal.portfolio.companies * len(self.legs.times)
        limits.within(size, limits.NAME_DATES, "names times loss dates", "portfolio")
        hazards = name_hazards(deal, self.discount, recovery_shift=recovery_shift)
        self.basis = index_basis(deal, self.discount, hazards, self.pool)
        self.hazards = hazards if self.basis == 1 else hazards.scaled(self.basis)
        self.default = self.hazards.default_probabilities(self.legs.times)

    def set_tranches(self, spans: list[tuple[float, float]], scale: float = 1.0) -> None:
        """Sets ``payoffs[tranche, point]``, which turns ``min(L, point)`` into a tranche's loss."""
        place = {point: at for at, point in enumerate(sorted({p for span in spans for p in span}))}
        self.spans = [(attach / scale, detach / scale) for attach, detach in spans]
        self.points: Floats = np.array([point / scale for point in place])
        self.payoffs: Floats = np.zeros((len(spans), len(place)))
        for row, (attach, detach) in enumerate(spans):
            per_unit = scale / (detach - attach)
            self.payoffs[row, place[attach]], self.payoffs[row, place[detach]] = -per_unit, per_unit

    def but(
        self,
        copula: Copula | None = None,
        spans: list[tuple[float, float]] | None = None,
        hazards: Hazards | None = None,
    ) -> "Setup":
        """A copy with another copula, other tranches or other intensities."""
        other = copy(self)
        if copula is not None:
            other.copula = build_copula(copula, self.deal.portfolio.companies)
        if spans is not None:
            other.set_tranches(spans)
        if hazards is not None:
            other.hazards, other.default = hazards, hazards.default_probabilities(self.legs.times)
        return other

    def shifted(self, rate: float = 0.0, recovery: float = 0.0) -> "Setup":
        """A copy with every rate or recovery moved, and the same quoted spreads."""
        other = copy(self)
        if recovery:
            if (self.pool.share < recovery).any():
                raise DealError("cannot rise above 1", "portfolio.recovery")
            other.pool = self.pool.shifted(-recovery)
        other._build_curves(rate, recovery)
        return other

    def legs_at(self, rate_shift: float) -> Legs:
        return contract_legs(self.deal, self.schedule, discount_curve(self.deal, rate_shift))

    def defaulting(self, name: int) -> "Setup":
        """A copy in which the name has just defaulted, at its mean recovery."""
        other = copy(self)
        other._remove({name: 1 - self.pool.share[name]})
        return other


def settings_for(deal: Deal, method: str | None = None, threads: int = 1) -> Settings:
    name = (
        method_name(deal.method) if method is None else method_name(method, "the method asked for")
    )
    return Settings(name, deal.tolerance_bp, deal.stein_threshold, deal.paths, deal.seed, threads)
