"""Turn a method's base tranches into the curves and legs of a tape's tranches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.kernels.arrays import Floats
from cdoprice.loans.dates import places_among
from cdoprice.loans.pool import LoanPool
from cdoprice.loans.query import BaseTranches, Paydown, TapeQuery
from cdoprice.loans.stein import CUMULANTS_USED
from cdoprice.market.market import Market
from cdoprice.numerics.quadrature.sobol import FactorSampler, sample_factors
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.loss_dates import LossDates
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation
from cdoprice.pricing.write_downs import Effort


class Tape(NamedTuple):
    """What a tape adds to the market and the model of its borrowers."""

    pool: LoanPool
    factors: SectorFactors
    paydown: Paydown
    sampler: FactorSampler = sample_factors


class TrancheGroup(NamedTuple):
    """Tranches of one maturity, and what they are valued on."""

    contracts: Sequence[Contract]
    places: Sequence[int]
    market: Market
    model: Model
    tape: Tape

    @property
    def spans(self) -> Floats:
        """Each tranche's attachment and detachment, as ``[2, tranche]``."""
        return np.array([contract.span for contract in self.contracts]).T.clip(0, 1)

    def query(self, dates: LossDates) -> TapeQuery:
        """Return the request for the base tranche of each point, at these dates."""
        (pool, factors, paydown, sampler), times = self.tape, dates.legs.times
        is_coupon_date = np.zeros(len(times), bool)
        is_coupon_date[places_among(dates.schedule.end, times)] = True
        points = np.setdiff1d(self.spans, [0])
        return TapeQuery(
            pool, factors, times, is_coupon_date, points, paydown, self.model.settings, sampler
        )

    def valuation(self, dates: LossDates, base: BaseTranches) -> Valuation:
        """Return the tranches' curves and legs, from those of the base tranches."""
        (attach, detach), points = self.spans, np.setdiff1d(self.spans, [0])[:, None]
        payoffs = (1.0 * (points == detach) - (points == attach)) / (detach - attach)
        lost = base.lost @ payoffs
        amortises = self.contracts[0].amortises
        batches = np.array([lost, 1 - base.outstanding @ payoffs if amortises else lost])
        means = batches.mean(axis=1)
        # A closed form, or a control variate, can stray just outside what is possible.
        lost, written_down = means.clip(0, 1)
        curves = LossCurves(
            lost,
            written_down,
            outstanding=1.0,
            past_loss=0.0,
            error_estimate=0.0,
            warnings=[],
            deviations=batches - means[:, None],
            largest_step=self._largest_step(),
        )
        legs = dates.legs.values(lost, written_down, 1.0)
        return Valuation(
            self.contracts, self.places, self.market, self.model, dates, Effort(0.0), curves, *legs
        )

    def _largest_step(self) -> Floats | float:
        """Return the most that one drawn default can take of each tranche."""
        if self.model.settings.method in CUMULANTS_USED:
            return 0.0
        attach, detach = self.spans
        return np.asarray(np.minimum(self.market.pool.largest / (detach - attach), 1))
