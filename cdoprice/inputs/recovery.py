"""Read random recoveries and ``portfolio.recovery_model``."""

from typing import Any

from cdoprice.inputs.node import Node
from cdoprice.recoveries import RECOVERY_MODELS, recovery_class
from cdoprice.terms.ranges import FRACTION, plain
from cdoprice.terms.recovery import FORMS, Recovery


def read_recovery_model(node: Node, origins: dict[str, str]) -> dict[str, Any]:
    """Return the model's type and parameters, and note in ``origins`` where each was given."""
    if not node.is_mapping:
        return {"type": node.choice(RECOVERY_MODELS)}
    named = next((child for label, child in node.entries() if plain(label) == "type"), None)
    if named is None:
        raise node.error(f"needs a type: {' or '.join(RECOVERY_MODELS)}")
    values: dict[str, Any] = {"type": named.choice(RECOVERY_MODELS)}
    shapes = recovery_class(values["type"]).parameters
    for key, child in node.fields(("type", *shapes)).items():
        origins[f"portfolio.recovery_model.{key}"] = child.where
        if key != "type":
            values[key] = (
                child.numbers(FRACTION) if shapes[key] == "list" else child.number(FRACTION)
            )
    return values


def random_recovery(node: Node) -> Recovery:
    """Return the beta or uniform law that the node describes."""
    if isinstance(node.value, Recovery):
        return node.value
    laws = node.fields(("beta", "uniform"))
    if len(laws) != 1:
        raise node.error(FORMS)
    ((law, parameters),) = laws.items()
    keys = ("mean", "sd") if law == "beta" else ("low", "high")
    named = parameters.fields(keys) if parameters.is_mapping else {}
    pair = [named[key] for key in keys if key in named] if named else parameters.items()
    if len(pair) != 2:
        raise parameters.error(f"expected two numbers, {keys[0]} and {keys[1]}")
    first, second = (item.number(FRACTION) for item in pair)
    with parameters.blamed():
        return Recovery.beta(first, second) if law == "beta" else Recovery.uniform(first, second)
