"""What a recovery model provides. docs/architecture.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from cdoprice.kernels.arrays import Floats

KEY = "portfolio.recovery_model"


class RecoveryModel(ABC):
    """Reads the copula's conditional default probability g at several *levels* of each name's F.

    The first level is F itself. Of the first ``outcomes`` levels, a default's *outcome* is the last
    whose threshold its latent variable is under. ``mean[name]`` is the recovery to keep, and ``g``
    is ``[panel, name, level, lane]``. ``parameters`` gives each key's shape: number or list.
    """

    parameters: ClassVar[Mapping[str, str]]
    fixed_outcomes: ClassVar[bool]
    """Whether each outcome has the same recovery at every node."""
    outcomes: int

    @abstractmethod
    def __init__(self, values: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def fault(self, mean: float) -> str:
        """Why a name cannot have this mean recovery, or an empty string."""

    @abstractmethod
    def levels(self, mean: Floats) -> Floats:
        """The multiples of F, as ``[name, level]``."""

    @abstractmethod
    def bounds(self, mean: Floats) -> Floats:
        """``[name, value]``: recoveries that span all; with fixed outcomes, those of each."""

    @abstractmethod
    def mean_loss(self, mean: Floats) -> Floats:
        """``[name, level]``: times g, these add up to the conditional mean loss per unit."""

    def recoveries(self, mean: Floats, g: Floats) -> Floats:
        """Of each outcome: an array that broadcasts to ``[panel, name, outcome, lane]``."""
        return self.bounds(mean)[:, :, None]

    def through_recoveries(self, mean: Floats, g: Floats, slopes: Floats) -> Floats | float:
        """A payoff's derivative in g, from its ``slopes`` in the recovery given each outcome."""
        return 0.0
