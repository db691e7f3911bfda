"""The base of the conventions that give each point or tranche a Gaussian copula of its own."""

from cdoprice.copulas.base import CopulaModel, Sampler
from cdoprice.copulas.gaussian import GaussianCopula
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.quadrature.rule import Factor


class QuotingConvention(CopulaModel):
    """A way to quote tranches. It gives no joint law, so it is used only through ``views``."""

    correlation_parameter = "correlations"
    consistent = False

    def _gaussian(self, correlation: float) -> CopulaModel:
        return GaussianCopula({"correlation": float(correlation)}, self.companies)

    def joint(self) -> CopulaModel:
        raise _no_joint_law()

    def factor(self, default: Floats, names: Ints) -> Factor:
        raise _no_joint_law()

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        raise _no_joint_law()


def _no_joint_law() -> PricingError:
    return PricingError(
        "base and compound correlations price tranches, but give no joint law of the defaults; "
        "use a copula such as gaussian, or fit one with calibrate --model implied"
    )
