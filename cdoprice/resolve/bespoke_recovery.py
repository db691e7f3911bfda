"""Choose a bespoke pool's recovery model: the one that its correlations were fitted with.

A correlation fitted with a recovery model gives other prices without it.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cdoprice.errors import DealError
from cdoprice.market.exposures import Exposures
from cdoprice.recoveries import build_recovery_model, recovery_class
from cdoprice.terms.deal import Deal


class RecoveryChoice(NamedTuple):
    """The recovery model to price with, and what to tell the user about that choice."""

    model: Mapping[str, Any] | None
    inherited: bool = False
    warning: str = ""


def choose_recovery_model(deal: Deal) -> RecoveryChoice:
    """Return the pool's own model; or, if it has none, its index's where that suits the pool.

    The choice reads only the deal, so a scenario never changes it.
    """
    pool_model, index = deal.portfolio.recovery_model, deal.copula.parameters.get("index")
    if not isinstance(index, Deal):
        return RecoveryChoice(pool_model)
    index_model = index.portfolio.recovery_model
    if _describe(pool_model) == _describe(index_model):
        return RecoveryChoice(pool_model)
    fitted_with = f"the index's correlations go with {_describe(index_model)}"
    if pool_model or not index_model:
        return RecoveryChoice(
            pool_model,
            warning=f"{fitted_with}, but this pool is priced with {_describe(pool_model)}; "
            "give both pools the same portfolio.recovery_model, and calibrate the index with it",
        )
    if obstacle := _find_obstacle(index_model, deal):
        return RecoveryChoice(
            None,
            warning=f"{fitted_with}, but this pool is priced with none because it cannot take that "
            f"model ({obstacle}); calibrate the index with a model that suits both pools, or none",
        )
    return RecoveryChoice(
        index_model,
        inherited=True,
        warning=f"{fitted_with}, so this pool uses it too; to confirm that, give this deal the "
        "same portfolio.recovery_model",
    )


def _find_obstacle(model: Mapping[str, Any], deal: Deal) -> str:
    """Return why the deal's pool cannot take the model, or an empty string."""
    pool = deal.portfolio
    if isinstance(pool.recovery, tuple):
        return "it has beta or uniform recoveries"
    live_nominal = pool.nominal * [name not in pool.defaulted for name in pool.labels]
    try:
        build_recovery_model(model, Exposures(live_nominal, 1 - pool.recovery, []), pool.labels)
    except DealError as error:
        return error.cause
    return ""


def _describe(model: Mapping[str, Any] | None) -> str:
    """Name a model and its parameters. A floor of 0 is the default, and is left out."""
    if not model:
        return "no recovery model"
    name = recovery_class(model["type"]).__name__.lower()
    parameters = ", ".join(
        f"{key} {np.asarray(value).tolist()}"
        for key, value in sorted(model.items())
        if key != "type" and (key != "floor" or value)
    )
    return f"the recovery model {name}" + (f" ({parameters})" if parameters else "")
