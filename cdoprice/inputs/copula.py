"""The ``copula`` section. Each copula declares its parameters; this reads them by their shape."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from cdoprice.copulas import COPULAS, copula_class
from cdoprice.copulas.base import Parameter
from cdoprice.errors import DealError
from cdoprice.inputs.node import Node, NumberList, Pairs
from cdoprice.inputs.per_name import Counter, per_name
from cdoprice.inputs.portfolio import Dependence
from cdoprice.inputs.sector_correlation import read_sector_correlation
from cdoprice.inputs.table_keys import table_fields, table_source
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import counted
from cdoprice.terms.copula import Copula
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.frames import by_names, is_frame
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import FRACTION, Range, plain


def copula_fields(node: Node) -> tuple[str, dict[str, Node]]:
    """Return the copula's type, and the node of each parameter."""
    if isinstance(node.value, Copula):
        node = node.like(
            Node.of({"type": node.value.type, **node.value.parameters}, node.source).value
        )
    elif callable(node.value):
        return "custom", {"function": node}
    elif isinstance(node.value, str):
        node = node.like(Pairs([("type", node)]))
    elif node.is_mapping and node.is_from_python:
        node = _with_parameters_inline(node)
    type_node = next(
        (v for label, v in node.entries("type: gaussian") if plain(label) == "type"), None
    )
    kind = "gaussian" if type_node is None else type_node.choice(COPULAS)
    if "sector_correlation" not in copula_class(kind).parameters:
        for label, child in node.entries():
            if plain(label) == "sector_correlation":
                raise child.error(
                    f"is only for the gaussian and student copulas; remove it to use {kind}"
                )
    fields = node.fields(("type", *copula_class(kind).parameters))
    fields.pop("type", None)
    return kind, fields


def _with_parameters_inline(node: Node) -> Node:
    """Flatten ``{type: T, parameters: {...}}``, which is the form of a ``Copula``'s fields."""
    pairs = Pairs()
    for label, child in node.value:
        is_nested = child.is_mapping and label.lower() == "parameters"
        pairs.extend(child.value if is_nested else [(label, child)])
    return node.like(pairs)


def read_copula(
    kind: str,
    fields: dict[str, Node],
    pool: Portfolio,
    dependence: list[Dependence],
    load: Callable[[Node], Deal],
) -> Copula:
    """Return the copula, with any correlations that the pool gives. ``load`` reads an index."""
    parameters, companies = copula_class(kind).parameters, pool.companies
    values = {key: _value(n, parameters[key], pool, load) for key, n in fields.items()}
    if "index" in values and "correlations" not in values:
        if "correlations" not in values["index"].copula.parameters:
            raise fields["index"].error("that deal has no base correlations; calibrate it first")
        values["correlations"] = values["index"].copula.parameters["correlations"]
    by_name = "loading" in parameters and parameters["loading"].shape == "per-name"
    by_name = by_name and "matrix" not in values
    stated = [key for key in ("correlation", "loading") if key in values]
    for group in dependence:
        if not by_name:
            group.node.warn(
                f"the {kind} copula takes no {group.key} by name, so this one is not used"
            )
    if by_name and stated and (column := next((g.key for g in dependence if g.from_file), None)):
        fields[stated[0]].warn(
            f"is used in place of the {column} column of the pool's table; to use that column, "
            "remove this key"
        )
    dependence = [group for group in dependence if by_name and not (group.from_file and stated)]
    if dependence and len(stated) < 2:
        values = _with_dependence(values, fields, companies, dependence)
    return Copula(kind, values)


def _skew(node: Node, allowed: Range) -> dict[float, float]:
    """Return base correlations by detachment point."""
    entries = list(node.entries("3%: 0.177"))
    curve = {v.like(k).number(FRACTION): v.number(allowed) for k, v in entries}
    if len(curve) < len(entries):
        raise node.error("a point appears twice")
    return curve


def _surface(node: Node, allowed: Range) -> dict[Maturity, dict[float, float]]:
    """Return a skew for each maturity."""
    entries = list(node.entries())
    surface = {v.like(k).maturity(): _skew(v, allowed) for k, v in entries}
    if len(surface) < len(entries):
        raise node.error("a maturity appears twice")
    return surface


def _matrix(node: Node, allowed: Range, pool: Portfolio) -> Floats:
    """Return the correlation of every pair of names, from rows or a table."""
    if is_frame(node.value) and set(node.value.index) == set(node.value.columns):
        with suppress(DealError):  # The table reader can match names that are spelled otherwise.
            return allowed.many(by_names(node.value, pool.names), node.key)
    if isinstance(node.value, NumberList) and node.value.array.shape[1:] == (pool.companies,):
        return node.numbers(allowed)
    if not node.is_list:
        from cdoprice.inputs.tables.matrix import find_matrix, read_correlations

        origin = table_source(table_fields(node))
        with node.blamed():
            table = find_matrix(origin, pool.names, node.source.log)
            return read_correlations(table, pool.names, allowed)
    for row in node.items():
        if len(row.items()) != pool.companies:
            found = counted(len(row.items()), "value")
            raise row.error(f"a row has {found}, but the pool has {pool.companies} names")
    return np.array([row.numbers(allowed) for row in node.items()])


def _value(node: Node, parameter: Parameter, pool: Portfolio, load: Callable[[Node], Deal]) -> Any:
    """Read one parameter according to its declared shape."""
    if parameter.shape == "per-name":
        names, companies = Counter(), pool.companies
        names.meet(companies, node, reason=f"the pool has {companies} names")
        values = per_name(node, parameter.allowed, names)
        return values if values.ndim else float(values)
    if parameter.shape == "curve":
        by_maturity = node.is_mapping and any(child.is_mapping for _, child in node.value)
        return (_surface if by_maturity else _skew)(node, parameter.allowed)
    if parameter.shape == "matrix":
        return _matrix(node, parameter.allowed, pool)
    if parameter.shape == "sectors":
        return read_sector_correlation(node, parameter.allowed, pool)
    if parameter.shape == "word":
        return node.choice(parameter.choices)
    if parameter.shape == "list":
        return node.numbers(parameter.allowed)
    if parameter.shape == "deal":
        return load(node)
    return node.value if parameter.shape == "function" else node.number(parameter.allowed)


def _with_dependence(
    values: dict[str, Any], fields: dict[str, Node], companies: int, dependence: list[Dependence]
) -> dict[str, Any]:
    """Return the parameters with each group's values laid over the copula's.

    If any of them is a loading, all become loadings.
    """
    layers: list[tuple[slice, str, Any]] = [
        (slice(None), key, values[key]) for key in ("correlation", "loading") if key in values
    ]
    if layers and sum(group.names.stop - group.names.start for group in dependence) == companies:
        fields[layers[0][1]].warn("is not used, because every group gives its own")
    layers += [(group.names, group.key, group.values) for group in dependence]
    kind = "loading" if any(key == "loading" for _, key, _ in layers) else "correlation"
    merged = np.full(companies, np.nan)
    for names, key, layer in layers:
        merged[names] = layer if key == kind else np.sqrt(layer)
    if np.isnan(merged).any():
        raise dependence[0].node.error("give this for every group, or once under copula as well")
    return {key: v for key, v in values.items() if key not in ("correlation", "loading")} | {
        kind: merged
    }
