"""A slice of the pool's loss, and its terms."""

from dataclasses import dataclass

from cdoprice.model.errors import DealError
from cdoprice.model.ranges import AMOUNT, SPREAD_BP, Range

UPFRONT = Range(-1, 1, fraction=True)


def span_label(attach: float, detach: float) -> str:
    return f"{100 * attach:.5g}-{100 * detach:.5g}%"


@dataclass(frozen=True)
class Tranche:
    """``upfront`` is paid by the protection buyer, per unit of tranche, beside ``running_bp``."""

    attach: float
    detach: float
    running_bp: float | None = None
    upfront: float = 0.0
    notional: float | None = None

    def __post_init__(self) -> None:
        ranges = {"attach": AMOUNT, "detach": AMOUNT, "upfront": UPFRONT}
        for key, allowed in (ranges | {"running_bp": SPREAD_BP, "notional": AMOUNT}).items():
            if key in ranges or getattr(self, key) is not None:
                vars(self)[key] = allowed.one(getattr(self, key), f"tranches.{key}")
        if self.detach <= self.attach:
            cause = f"points must ascend, but {self.detach:g} follows {self.attach:g}"
            raise DealError(cause, "tranches")
        if self.upfront and self.running_bp is None:
            raise DealError("an upfront needs running_bp, even if that is 0", "tranches.upfront")
