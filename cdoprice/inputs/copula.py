"""The ``copula`` section. Each copula declares its parameters; this reads them by their shape."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cdoprice.copulas import COPULAS, copula_class
from cdoprice.copulas.base import Parameter
from cdoprice.inputs.node import Node, Pairs
from cdoprice.inputs.per_name import Counter, per_name
from cdoprice.inputs.portfolio import Dependence
from cdoprice.terms.copula import Copula
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import FRACTION, plain


def copula_fields(node: Node) -> tuple[str, dict[str, Node]]:
    """The copula's type and its parameters' nodes."""
    if isinstance(node.value, Copula):
        node = node.like(
            Node.of({"type": node.value.type, **node.value.parameters}, node.source).value
        )
    elif callable(node.value):
        return "custom", {"function": node}
    elif isinstance(node.value, str):
        node = node.like(Pairs([("type", node)]))
    given = next((v for label, v in node.entries("type: gaussian") if plain(label) == "type"), None)
    kind = "gaussian" if given is None else given.choice(COPULAS)
    fields = node.fields(("type", *copula_class(kind).parameters))
    fields.pop("type", None)
    return kind, fields


def read_copula(
    kind: str,
    fields: dict[str, Node],
    companies: int,
    dependence: list[Dependence],
    load: Callable[[Node], Deal],
) -> Copula:
    parameters = copula_class(kind).parameters
    values = {key: _value(n, parameters[key], companies, load) for key, n in fields.items()}
    if "index" in values and "correlations" not in values:
        if "correlations" not in values["index"].copula.parameters:
            raise fields["index"].error("that deal has no base correlations; calibrate it first")
        values["correlations"] = values["index"].copula.parameters["correlations"]
    by_name = "loading" in parameters and parameters["loading"].shape == "per-name"
    stated = [key for key in ("correlation", "loading") if key in values]
    for own in dependence:
        if not by_name:
            own.node.warn(f"the {kind} copula takes no {own.key} by name, so this one is not used")
    dependence = [own for own in dependence if by_name and not (own.from_file and stated)]
    if dependence and len(stated) < 2:
        values = _with_dependence(values, fields, companies, dependence)
    return Copula(kind, values)


def _value(node: Node, parameter: Parameter, companies: int, load: Callable[[Node], Deal]) -> Any:
    if parameter.shape == "per-name":
        names = Counter()
        names.meet(companies, node, reason=f"the pool has {companies} names")
        values = per_name(node, parameter.allowed, names)
        return values if values.ndim else float(values)
    if parameter.shape == "curve":
        entries = list(node.entries("3%: 0.177"))
        curve = {v.like(k).number(FRACTION): v.number(parameter.allowed) for k, v in entries}
        if len(curve) < len(entries):
            raise node.error("a point appears twice")
        return curve
    if parameter.shape == "list":
        return node.numbers(parameter.allowed)
    if parameter.shape == "deal":
        return load(node)
    return node.value if parameter.shape == "function" else node.number(parameter.allowed)


def _with_dependence(
    values: dict[str, Any], fields: dict[str, Node], companies: int, dependence: list[Dependence]
) -> dict[str, Any]:
    """Groups' own values over the copula's. Any loading among them makes all of them loadings."""
    layers: list[tuple[slice, str, Any]] = [
        (slice(None), key, values[key]) for key in ("correlation", "loading") if key in values
    ]
    if layers and sum(own.names.stop - own.names.start for own in dependence) == companies:
        fields[layers[0][1]].warn("is not used, because every group gives its own")
    layers += [(own.names, own.key, own.values) for own in dependence]
    kind = "loading" if any(key == "loading" for _, key, _ in layers) else "correlation"
    merged = np.full(companies, np.nan)
    for names, key, given in layers:
        merged[names] = given if key == kind else np.sqrt(given)
    if np.isnan(merged).any():
        raise dependence[0].node.error("give this for every group, or once under copula as well")
    return {key: v for key, v in values.items() if key not in ("correlation", "loading")} | {
        kind: merged
    }
