"""What a copula provides. docs/architecture.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import FRACTION, PER_NAME, Range


class Paths(NamedTuple):
    """Whether names have defaulted on paths by dates, and the chance of that given the factors.

    Each function's arguments index those axes: (path, date, name).
    """

    defaulted: Callable[[Any, Any, Any], Flags]
    chance: Callable[[Any, Any, Any], Floats]


Sampler: TypeAlias = "Callable[[np.random.Generator, int], Paths]"
Latent: TypeAlias = tuple[Floats, Floats | float, Floats]
"""Latent variables as ``common + scale * own``, each of which broadcasts to ``[path, name]``."""


class Parameter(NamedTuple):
    """``shape`` is one of number, per-name, list, curve, matrix, word, deal and function.

    ``search`` is where calibration looks: the lowest value, the highest, and a typical one. With
    ``relative_to`` those are multiples of another parameter. A list to fit has a ``length``.
    A ``multimodal`` one needs several starts. ``choices`` are a word's.
    """

    shape: str = "number"
    allowed: Range = Range()
    search: tuple[float, float, float] | None = None
    required: bool = True
    relative_to: str | None = None
    length: int = 1
    multimodal: bool = False
    choices: Sequence[str] = ()


def dependence(shape: str = "per-name") -> dict[str, Parameter]:
    """The pair of parameters of which a deal gives exactly one."""
    return {
        "correlation": Parameter(
            shape, PER_NAME["correlation"], (0.001, 0.98, 0.25), required=False
        ),
        "loading": Parameter(shape, PER_NAME["loading"], required=False),
    }


class CopulaModel(ABC):
    """A copula with checked parameters. ``per_name_parameters`` is whatever else tells two names
    apart.
    """

    parameters: ClassVar[Mapping[str, Parameter]]
    correlation_parameter: ClassVar[str | None] = "correlation"
    """The parameter that ``correlation_delta`` moves."""
    consistent: ClassVar[bool] = True
    """Whether all tranches see one loss distribution."""
    per_name_parameters: Floats | None = None

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        self.values, self.companies = values, companies

    @classmethod
    def built(cls, values: Mapping[str, Any], companies: int) -> "CopulaModel":
        """The model that these parameters stand for."""
        return cls(values, companies)

    @abstractmethod
    def factor(self, default: Floats, names: Ints) -> Factor:
        """The factor model for ``default[date, name]``; ``names`` are their places in the pool."""

    @abstractmethod
    def sampler(self, default: Floats, names: Ints) -> Sampler:
        """Draws paths from the latent variables, with none of the code behind ``factor``."""

    def for_contracts(
        self, maturity: Maturity, places: Sequence[int], tranches: int
    ) -> "CopulaModel":
        """The copula for contracts of one maturity, at these places among so many tranches."""
        return self

    def joint(self) -> "CopulaModel":
        """Itself, if it gives a joint law of the defaults."""
        return self

    def bump_correlation(self, step: float) -> "CopulaModel":
        """Return the copula with its correlation moved. A loading moves by its square."""
        key = (
            self.correlation_parameter
            if self.correlation_parameter and self.correlation_parameter in self.values
            else "loading"
        )
        given, allowed = self.values[key], self.parameters[key].allowed
        if key == "loading":
            squared = FRACTION.many(np.square(given) + step, "copula.loading")
            moved: Any = np.copysign(np.sqrt(squared), given)
        else:
            moved = _shifted(given, step, allowed, f"copula.{key}")
        return type(self)({**self.values, key: moved}, self.companies)

    def views(self, points: Floats, payoffs: Floats) -> list[tuple["CopulaModel", Floats]]:
        """Splits ``payoffs[tranche, point]`` into parts, each priced under one copula."""
        return [(self, payoffs)]

    def warnings(self, points: Floats, strikes: Floats, base: Floats) -> list[str]:
        """Warnings about ``base[date, point]``, the values of ``E min(L, strike)``."""
        return []


def _shifted(given: Any, step: float, allowed: Range, key: str) -> Any:
    if isinstance(given, Mapping):
        return {at: _shifted(value, step, allowed, key) for at, value in given.items()}
    return (allowed.many if np.ndim(given) else allowed.one)(given + step, key)


def latent_sampler(
    draw: "Callable[[np.random.Generator, int], Latent]",
    own_law: Callable[[Floats], Floats],
    barriers: Floats,
) -> Sampler:
    """Names default once ``barriers[date, name]`` reach their latent variables."""

    def sample(rng: "np.random.Generator", paths: int) -> Paths:
        common, scale, own = np.broadcast_arrays(*draw(rng, paths))
        latent = common + scale * own
        return Paths(
            lambda path, date, name: latent[path, name] <= barriers[date, name],
            lambda path, date, name: own_law(
                (barriers[date, name] - common[path, name]) / scale[path, name]
            ),
        )

    return sample


class LoadedCopula(CopulaModel):
    """A copula whose latent variables are ``a V + b Z``, with ``b = sqrt(1 - a^2)``."""

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        super().__init__(values, companies)
        if ("correlation" in values) == ("loading" in values):
            cause = "give exactly one of correlation (between two names) and loading (its root)"
            raise DealError(cause, "copula")
        loading = values["loading"] if "loading" in values else values["correlation"] ** 0.5
        self._loading = np.asarray(loading)
        if self._loading.ndim:
            self.per_name_parameters = self._loading
        # The factor's sign is arbitrary, and the quadrature is quickest when high is good.
        if "loading" in values and self._loading.max() <= 0:
            self._loading = -self._loading

    def loadings(self, names: Ints) -> tuple[Floats, Floats]:
        """a and b by name. At a correlation of 1, b is kept just above 0."""
        a = self._loading[names] if self._loading.ndim else float(self._loading)
        pair = np.empty((2, len(names)))
        pair[0], pair[1] = a, (1 - a * a + 1e-28) ** 0.5
        return pair[0], pair[1]
