"""The registry of copulas: each name that a deal can give maps to a module and a class in it."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from cdoprice import limits
from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.errors import DealError, suggestion
from cdoprice.notices import counted
from cdoprice.terms.copula import Copula, is_surface
from cdoprice.terms.dates import checked_maturity
from cdoprice.terms.ranges import FRACTION, choice

COPULAS = {
    "gaussian": "gaussian.GaussianCopula",
    "clayton": "clayton.ClaytonCopula",
    "student": "student.StudentCopula",
    "double-t": "double_t.DoubleTCopula",
    "nig": "nig.NigCopula",
    "random-loadings": "random_loadings.RandomLoadings",
    "base-correlation": "base_correlation.BaseCorrelation",
    "compound-correlation": "compound_correlation.CompoundCorrelation",
    "implied": "implied.ImpliedCopula",
    "custom": "custom.CustomCopula",
}


def copula_class(name: object) -> type[CopulaModel]:
    """Return the class of the copula with this name, or raise a ``DealError``."""
    return _import_class(COPULAS[choice(name, COPULAS, "copula.type")])


@cache
def _import_class(location: str) -> type[CopulaModel]:
    module, _, attribute = location.partition(".")
    model: type[CopulaModel] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return model


def build_copula(
    copula: Copula, companies: int, sectors: Sequence[str] | None = None
) -> CopulaModel:
    """Check the copula's parameters, and return its model for a pool of so many names.

    ``sectors`` holds each name's sector, which a ``sector_correlation`` needs.
    """
    model = copula_class(copula.type)
    values = {}
    for key, value in copula.parameters.items():
        if key not in model.parameters:
            cause = f"the {copula.type} copula has no such key; {suggestion(key, model.parameters)}"
            raise DealError(cause, f"copula.{key}")
        values[key] = _check_parameter(value, model.parameters[key], f"copula.{key}", companies)
    for key, parameter in model.parameters.items():
        if parameter.required and key not in values:
            raise DealError(f"the {copula.type} copula needs {key}", "copula")
    if "sector_correlation" in values:
        from cdoprice.copulas.sectors import build_with_sectors

        return build_with_sectors(model, values, companies, sectors)
    return model.built(values, companies)


def _check_parameter(value: Any, parameter: Parameter, key: str, companies: int) -> Any:
    """Return the value in its parameter's shape, or raise a ``DealError`` that names the key."""
    if parameter.shape in ("deal", "function"):
        return value
    if parameter.shape == "sectors":
        return value if isinstance(value, Mapping) else parameter.allowed.one(value, key)
    if parameter.shape == "word":
        return choice(value, parameter.choices, key)
    if parameter.shape == "curve":
        if is_surface(value):
            limits.within(len(value), limits.TENORS, "maturities", key)
            return {
                checked_maturity(maturity, key): _check_curve(skew, parameter, key)
                for maturity, skew in value.items()
            }
        return _check_curve(value, parameter, key)
    if parameter.shape == "number" or (parameter.shape == "per-name" and isinstance(value, float)):
        return parameter.allowed.one(value, key)
    values = parameter.allowed.many(value, key)
    if parameter.shape == "list" and (values.ndim != 1 or not len(values)):
        raise DealError("expected a list of numbers", key)
    if parameter.shape == "per-name" and values.shape not in ((), (companies,)):
        raise DealError(
            f"has {counted(values.size, 'value')}, but the pool has {companies} names", key
        )
    return values


def _check_curve(value: Any, parameter: Parameter, key: str) -> dict[float, float]:
    """Return a curve as a mapping from strike to value, with both checked against their ranges."""
    if not isinstance(value, Mapping) or not value:
        raise DealError("expected points and their values, such as {3%: 0.2, 7%: 0.3}", key)
    return {
        FRACTION.one(strike, key): parameter.allowed.one(level, key)
        for strike, level in value.items()
    }
