"""The copulas, by the name that a deal gives them: each is a module and a class in it."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from cdoprice import limits
from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.errors import DealError, suggestion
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
    return _loaded(COPULAS[choice(name, COPULAS, "copula.type")])


@cache
def _loaded(home: str) -> type[CopulaModel]:
    module, _, attribute = home.partition(".")
    model: type[CopulaModel] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return model


def build_copula(copula: Copula, companies: int) -> CopulaModel:
    """Checks the parameters and builds the model."""
    model = copula_class(copula.type)
    values = {}
    for key, value in copula.parameters.items():
        if key not in model.parameters:
            cause = f"the {copula.type} copula has no such key; {suggestion(key, model.parameters)}"
            raise DealError(cause, f"copula.{key}")
        values[key] = _checked(value, model.parameters[key], f"copula.{key}", companies)
    for key, parameter in model.parameters.items():
        if parameter.required and key not in values:
            raise DealError(f"the {copula.type} copula needs {key}", "copula")
    return model.built(values, companies)


def _checked(value: Any, parameter: Parameter, key: str, companies: int) -> Any:
    if parameter.shape in ("deal", "function"):
        return value
    if parameter.shape == "word":
        return choice(value, parameter.choices, key)
    if parameter.shape == "curve":
        if is_surface(value):
            limits.within(len(value), limits.TENORS, "maturities", key)
            return {checked_maturity(at, key): _curve(v, parameter, key) for at, v in value.items()}
        return _curve(value, parameter, key)
    if parameter.shape == "number" or (parameter.shape == "per-name" and isinstance(value, float)):
        return parameter.allowed.one(value, key)
    values = parameter.allowed.many(value, key)
    if parameter.shape == "list" and (values.ndim != 1 or not len(values)):
        raise DealError("expected a list of numbers", key)
    if parameter.shape == "per-name" and values.shape not in ((), (companies,)):
        raise DealError(f"has {values.size} values, but the pool has {companies} names", key)
    return values


def _curve(value: Any, parameter: Parameter, key: str) -> dict[float, float]:
    if not isinstance(value, Mapping) or not value:
        raise DealError("expected points and their values, such as {3%: 0.2, 7%: 0.3}", key)
    return {FRACTION.one(at, key): parameter.allowed.one(v, key) for at, v in value.items()}
