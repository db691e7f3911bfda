"""The result of ``loss_distribution``: the pool's loss at a horizon, and its tail measures."""

from collections.abc import Mapping
from dataclasses import dataclass

from cdoprice.kernels.arrays import Floats
from cdoprice.results.records import Record


@dataclass(frozen=True)
class TrancheOdds:
    attach: float
    detach: float
    hit_probability: float
    wipeout_probability: float
    expected_loss: float


@dataclass(frozen=True, eq=False, repr=False)
class LossDistribution(Record):
    """Losses are fractions of the pool's nominal, past defaults included.

    ``var``, ``es`` and ``contributions`` are keyed by the level as text, such as ``"0.99"``.
    A level's contributions, in the order of ``names``, add up to its expected shortfall.
    """

    deal: str
    horizon: float
    warnings: tuple[str, ...]
    expected_loss: float
    var: Mapping[str, float]
    es: Mapping[str, float]
    tranches: tuple[TrancheOdds, ...]
    losses: Floats
    probabilities: Floats
    names: tuple[str, ...]
    contributions: Mapping[str, Floats]

    def rows(self) -> list[dict[str, float]]:
        pairs = zip(self.losses.tolist(), self.probabilities.tolist(), strict=True)
        return [{"loss": loss, "probability": chance} for loss, chance in pairs]
