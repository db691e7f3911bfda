"""The registry of recovery models, in which recoveries fall as the economy worsens."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from cdoprice.errors import DealError, suggestion
from cdoprice.market.exposures import Exposures
from cdoprice.recoveries.base import KEY, RecoveryModel
from cdoprice.terms.ranges import FRACTION, choice

RECOVERY_MODELS = {"krekel": "krekel.Krekel", "markdown": "markdown.Markdown"}


def recovery_class(name: object) -> type[RecoveryModel]:
    """Return the class of the recovery model with this name, or raise a ``DealError``."""
    module, _, attribute = RECOVERY_MODELS[choice(name, RECOVERY_MODELS, KEY)].partition(".")
    model: type[RecoveryModel] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return model


def build_recovery_model(
    terms: Mapping[str, Any], pool: Exposures, names: Sequence[str]
) -> RecoveryModel:
    """Return the recovery model, after checking its parameters and that it suits each live name."""
    model_class, values = recovery_class(terms["type"]), {}
    for key in terms.keys() - {"type"}:
        if key not in model_class.parameters:
            raise DealError(
                f"unknown key; {suggestion(key, model_class.parameters)}", f"{KEY}.{key}"
            )
        check = FRACTION.many if model_class.parameters[key] == "list" else FRACTION.one
        values[key] = check(terms[key], f"{KEY}.{key}")
    if pool.laws:
        raise DealError("needs fixed mean recoveries, and not beta or uniform ones", KEY)
    model = model_class(values)
    for name in pool.nominal.nonzero()[0].tolist():
        if fault := model.fault(1 - float(pool.lgd[name])):
            raise DealError(f"company {names[name]}: {fault}", KEY)
    return model
