"""What a copula provides: each name's default probability given a common factor.

Names are independent once the factor is known. The formulas in this package write F for a name's
default probability by some date, V for the factor, and p for that probability given V. Every copula
keeps ``E p = F``. docs/architecture.md shows how to add one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import FRACTION, PER_NAME, Range


class Paths(NamedTuple):
    """Simulated paths, as two functions whose arguments are indices of path, date and name.

    ``defaulted`` says whether the name has defaulted on that path by that date. ``chance`` gives
    the probability of that, given the path's common factors.
    """

    defaulted: Callable[[Any, Any, Any], Flags]
    chance: Callable[[Any, Any, Any], Floats]


Sampler: TypeAlias = "Callable[[np.random.Generator, int], Paths]"
Latent: TypeAlias = tuple[Floats, Floats | float, Floats]
"""Latent variables as ``common + scale * own``, each of which broadcasts to ``[path, name]``."""


class Parameter(NamedTuple):
    """One key of a copula, with how it is checked and how calibration searches for it.

    ``shape`` is one of number, per-name, list, curve, matrix, sectors, word, deal and function. A
    number must lie in ``allowed``, and a word must be one of ``choices``.

    ``search`` gives calibration the lowest value, the highest and a typical one. With
    ``relative_to`` those are multiples of that other parameter. ``length`` is the length of a list
    to fit, and a ``multimodal`` parameter needs several starting points.
    """

    shape: str = "number"
    allowed: Range = Range()
    search: tuple[float, float, float] | None = None
    required: bool = True
    relative_to: str | None = None
    length: int = 1
    multimodal: bool = False
    choices: Sequence[str] = ()


SECTOR_CORRELATION = Parameter("sectors", Range(-1, 1, fraction=True), required=False)


def dependence_parameters(shape: str = "per-name") -> dict[str, Parameter]:
    """Return the parameters ``correlation`` and ``loading``, of which a deal gives exactly one."""
    return {
        "correlation": Parameter(
            shape, PER_NAME["correlation"], (0.001, 0.98, 0.25), required=False
        ),
        "loading": Parameter(shape, PER_NAME["loading"], required=False),
    }


class CopulaModel(ABC):
    """A copula with checked parameters ``values``, for a pool of ``companies`` names."""

    parameters: ClassVar[Mapping[str, Parameter]]
    correlation_parameter: ClassVar[str | None] = "correlation"
    """The parameter that ``correlation_delta`` moves."""
    consistent: ClassVar[bool] = True
    """Whether all tranches see one loss distribution."""
    per_name_parameters: Floats | None = None
    """A value for each name, if they differ. Names are grouped only where these are equal."""

    def __init__(self, values: Mapping[str, Any], companies: int) -> None:
        self.values, self.companies = values, companies

    @classmethod
    def built(cls, values: Mapping[str, Any], companies: int) -> "CopulaModel":
        """Return the model for these parameters. A subclass may return one of another class."""
        return cls(values, companies)

    @abstractmethod
    def factor(self, default: Floats, names: Ints) -> Factor:
        """Return the conditional default probabilities, and the means to integrate over them.

        ``default[date, name]`` is F, and ``names`` are those names' positions in the pool.
        """

    @abstractmethod
    def sampler(self, default: Floats, names: Ints) -> Sampler:
        """Return a function that draws paths. It shares no code with ``factor``, so checks it."""

    def for_contracts(
        self, maturity: Maturity, places: Sequence[int], tranches: int
    ) -> "CopulaModel":
        """Return the copula that prices some contracts of one maturity.

        ``places`` are their positions in the deal, which has ``tranches`` tranches. Only base and
        compound correlations depend on these.
        """
        return self

    def joint(self) -> "CopulaModel":
        """Return this copula if it gives a joint law of the defaults, and raise if it does not."""
        return self

    def sector_factors(self) -> SectorFactors | None:
        """Return the copula in the form that prices a loan tape, or None if it has no such form."""
        return None

    def bump_correlation(self, step: float) -> "CopulaModel":
        """Return the copula with its correlation moved. A loading moves by its square."""
        key = self.correlation_parameter
        if not key or key not in self.values:
            key = "loading"
        current, allowed = self.values[key], self.parameters[key].allowed
        if key == "loading":
            squared = FRACTION.many(np.square(current) + step, "copula.loading")
            bumped: Any = np.copysign(np.sqrt(squared), current)
        else:
            bumped = _shift_values(current, step, allowed, f"copula.{key}")
        return self.with_values({key: bumped})

    def with_values(self, changes: Mapping[str, Any]) -> "CopulaModel":
        """Return the copula with other values, already checked, for some of its parameters."""
        return type(self)({**self.values, **changes}, self.companies)

    def views(self, points: Floats, payoffs: Floats) -> list[tuple["CopulaModel", Floats]]:
        """Split ``payoffs[tranche, point]`` into parts, each with the copula that prices it.

        A true copula has one part. Base correlation has one for each distinct correlation.
        """
        return [(self, payoffs)]

    def warnings(self, points: Floats, strikes: Floats, base: Floats) -> list[str]:
        """Return any warnings about ``base[date, point]``, the values of ``E min(L, strike)``."""
        return []


def _shift_values(current: Any, step: float, allowed: Range, key: str) -> Any:
    """Add ``step`` to a number, an array or a curve, and check that the result is in range."""
    if isinstance(current, Mapping):
        return {point: _shift_values(value, step, allowed, key) for point, value in current.items()}
    return (allowed.many if np.ndim(current) else allowed.one)(current + step, key)


def latent_sampler(
    draw: "Callable[[np.random.Generator, int], Latent]",
    idiosyncratic_cdf: Callable[[Floats], Floats],
    barriers: Floats,
) -> Sampler:
    """Return a sampler in which a name defaults once its barrier reaches its latent variable.

    ``barriers`` is ``[date, name]``. ``draw`` gives the latent variables on a number of paths.
    """

    def sample(rng: "np.random.Generator", paths: int) -> Paths:
        common, scale, idiosyncratic = np.broadcast_arrays(*draw(rng, paths))
        latent = common + scale * idiosyncratic
        return Paths(
            lambda path, date, name: latent[path, name] <= barriers[date, name],
            lambda path, date, name: idiosyncratic_cdf(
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
        """Return a and b for each name. At a correlation of 1, b is kept just above 0."""
        a = self._loading[names] if self._loading.ndim else float(self._loading)
        pair = np.empty((2, len(names)))
        pair[0], pair[1] = a, (1 - a * a + 1e-28) ** 0.5
        return pair[0], pair[1]

    def as_one_sector(self, dof: float) -> SectorFactors:
        """Return the loadings on the one common factor, as a sector that holds every name."""
        loading = self.loadings(np.arange(self.companies))[0]
        return SectorFactors(np.zeros(self.companies, np.int32), loading, np.ones((1, 1)), dof)
