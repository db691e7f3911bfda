"""The model that contracts are valued under."""

from dataclasses import dataclass, replace
from typing import Any

from cdoprice.copulas import build_copula
from cdoprice.copulas.base import CopulaModel
from cdoprice.engines import method_class
from cdoprice.engines.base import Method, Settings
from cdoprice.recoveries.base import RecoveryModel
from cdoprice.terms.copula import Copula


@dataclass(frozen=True, eq=False)
class Model:
    """A copula, the numerical method with its tolerance, and a recovery model if there is one.

    ``sectors`` holds each name's sector, for any copula that takes this one's place.
    """

    copula: CopulaModel
    settings: Settings
    recovery: RecoveryModel | None = None
    sectors: tuple[str, ...] | None = None

    @property
    def method(self) -> type[Method]:
        return method_class(self.settings.method, self.recovery is not None)

    def with_copula(self, copula: Copula) -> "Model":
        return replace(self, copula=build_copula(copula, self.copula.companies, self.sectors))

    def with_settings(self, **changes: Any) -> "Model":
        return replace(self, settings=self.settings._replace(**changes))
