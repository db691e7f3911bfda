"""Recoveries that fall with the factor, by the name that a deal gives them."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from cdoprice.errors import DealError, suggestion
from cdoprice.market.exposures import Exposures
from cdoprice.recoveries.base import KEY, RecoveryModel
from cdoprice.terms.ranges import FRACTION, choice

RECOVERY_MODELS = {"krekel": "krekel.Krekel", "markdown": "markdown.Markdown"}


def recovery_class(name: object) -> type[RecoveryModel]:
    module, _, attribute = RECOVERY_MODELS[choice(name, RECOVERY_MODELS, KEY)].partition(".")
    found: type[RecoveryModel] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return found


def build_recovery_model(
    given: Mapping[str, Any], pool: Exposures, names: Sequence[str]
) -> RecoveryModel:
    """Checks the parameters, and that they suit each live name."""
    kind, values = recovery_class(given["type"]), {}
    for key in given.keys() - {"type"}:
        if key not in kind.parameters:
            raise DealError(f"unknown key; {suggestion(key, kind.parameters)}", f"{KEY}.{key}")
        check = FRACTION.many if kind.parameters[key] == "list" else FRACTION.one
        values[key] = check(given[key], f"{KEY}.{key}")
    if pool.laws:
        raise DealError("needs fixed mean recoveries, and not beta or uniform ones", KEY)
    model = kind(values)
    for name in pool.nominal.nonzero()[0].tolist():
        if fault := model.fault(1 - float(pool.lgd[name])):
            raise DealError(f"company {names[name]}: {fault}", KEY)
    return model
