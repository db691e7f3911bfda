"""What a method is asked about a tape, and what it answers."""

from typing import NamedTuple

from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Flags, Floats
from cdoprice.loans.pool import LoanPool
from cdoprice.numerics.quadrature.sobol import FactorSampler, sample_factors


class Paydown(NamedTuple):
    """How the pool's repayments and recoveries reach the tranches.

    They go to the top tranche first or, if ``pro_rata``, to all in proportion for as long as the
    cumulative loss is at most ``sequential_trigger``. The tranches are repaid in full once the live
    balance is below ``clean_up``. Both are fractions of the original pool.
    """

    pro_rata: bool = False
    sequential_trigger: float = 1.0
    clean_up: float = 0.0

    @property
    def depends_on_path(self) -> bool:
        """Whether a tranche's state depends on more than the present loss and live balance."""
        return self.pro_rata or self.clean_up > 0


class TapeQuery(NamedTuple):
    """A request for the expected state of base tranches, which run from 0 to each of ``points``.

    The points ascend, and lie in (0, 1]. The ``times`` ascend too. ``is_coupon_date[date]`` says
    at which of them the paydown is settled.
    """

    pool: LoanPool
    factors: SectorFactors
    times: Floats
    is_coupon_date: Flags
    points: Floats
    paydown: Paydown
    settings: Settings
    sampler: FactorSampler = sample_factors


class BaseTranches(NamedTuple):
    """Independent estimates of what each base tranche has ``lost`` and has ``outstanding``.

    Both are ``[batch, date, point]``, in fractions of the pool. The mean over the batches is the
    answer, and their spread gives its standard error.
    """

    lost: Floats
    outstanding: Floats
