"""What a recovery model provides. docs/architecture.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from cdoprice.kernels.arrays import Floats

KEY = "portfolio.recovery_model"


class RecoveryModel(ABC):
    """Makes a name's recovery depend on the factor, while keeping its expected loss.

    Let g(q) be the copula's conditional default probability for a default probability q. A model
    reads g at several multiples of each name's own probability F, called its *levels*. The first
    level is F itself. A default has one of ``outcomes`` *outcomes*: the last of the first
    ``outcomes`` levels whose threshold the name's latent variable is under.

    In every method, ``mean[name]`` is the mean recovery to keep, and ``g`` is
    ``[panel, name, level, lane]``. ``parameters`` gives each key's shape: number or list.
    """

    parameters: ClassVar[Mapping[str, str]]
    fixed_outcomes: ClassVar[bool]
    """Whether each outcome has the same recovery at every node."""
    outcomes: int

    @abstractmethod
    def __init__(self, values: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def fault(self, mean: float) -> str:
        """Return why a name cannot have this mean recovery, or an empty string if it can."""

    @abstractmethod
    def levels(self, mean: Floats) -> Floats:
        """Return the multiples of F at which g is read, as ``[name, level]``."""

    @abstractmethod
    def bounds(self, mean: Floats) -> Floats:
        """Return recoveries that include each name's lowest and highest, as ``[name, value]``.

        With ``fixed_outcomes`` they are the recoveries of the outcomes, in order.
        """

    @abstractmethod
    def mean_loss(self, mean: Floats) -> Floats:
        """Return the weights ``[name, level]`` on g that give the mean loss per unit of nominal."""

    def recoveries(self, mean: Floats, g: Floats) -> Floats:
        """Return each outcome's recovery, which broadcasts to ``[panel, name, outcome, lane]``."""
        return self.bounds(mean)[:, :, None]

    def through_recoveries(self, mean: Floats, g: Floats, slopes: Floats) -> Floats | float:
        """Return the part of a payoff's derivative in g that comes from the recoveries' moving.

        ``slopes`` is the payoff's derivative in each outcome's recovery, given that outcome.
        """
        return 0.0
