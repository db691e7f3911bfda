"""Read a deal from a YAML file, a file in Premia's form, or a mapping with the same keys."""

from collections.abc import Mapping
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice.copulas import build_copula
from cdoprice.engines import method_name
from cdoprice.errors import DealError, Located
from cdoprice.inputs import nsp
from cdoprice.inputs.contracts import (
    is_table,
    note_origins,
    read_baskets,
    read_contracts,
    read_quoted_tranches,
    read_tranches,
)
from cdoprice.inputs.copula import copula_fields, read_copula
from cdoprice.inputs.files import STANDARD_INPUT, decode, read_bytes
from cdoprice.inputs.node import Node, Source
from cdoprice.inputs.overrides import Overrides, parse_overrides, with_change
from cdoprice.inputs.portfolio import read_portfolio
from cdoprice.inputs.rates import read_rate
from cdoprice.inputs.yaml_tree import parse_yaml
from cdoprice.notices import Notice, NoticeKind
from cdoprice.terms.copula import Copula
from cdoprice.terms.deal import (
    CHOICES,
    DEFAULT_CORRELATION,
    FORMAT_VERSION,
    NUMBERS,
    PAYDOWN_SHARES,
    SYNONYMS,
    Deal,
)
from cdoprice.terms.frames import check_aligned
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.ranges import FRACTION, Range, plain
from cdoprice.terms.tranche import Tranche

_NO_COPULA = Notice(
    f"the deal names no copula, so a Gaussian one with correlation {DEFAULT_CORRELATION} is used",
    NoticeKind.NO_COPULA,
)
_WORKING_FOLDER = Path()
KEYS = (
    *("name", "portfolio", "copula", "tranches", "baskets", "maturity", "rate", "method"),
    *("valuation_date", "amortise", "version", *NUMBERS, *CHOICES),
    *("currency", "index", "series", "contracts", *PAYDOWN_SHARES),
)
_SECTION_OF_KEY = {
    "ratings": "portfolio",
    "replenish_until": "portfolio",
    "sector_correlation": "copula",
}
"""Keys that are often written at the top level, and the section in which each belongs."""


def load_deal(source: str | PathLike[str] | Mapping[str, Any], overrides: Overrides = ()) -> Deal:
    """Read and check a deal.

    Parameters
    ----------
    source : path or mapping
        A deal file (``-`` is standard input), or a mapping with the same keys; see `Deal`. Paths
        in a file start from its folder, and those in a mapping from the working folder.
    overrides : list of str, or mapping, optional
        Changes to make first: ``["copula.correlation=0.5"]``, or a mapping of such keys to values.

    Returns
    -------
    Deal
        The deal. Its ``warnings`` list what was doubtful in the input.

    Raises
    ------
    DealError
        If the input is bad. The message gives the file, the line and the key.

    Examples
    --------
    >>> keys = {"portfolio": {"companies": 100, "spread_bp": 60}, "copula": {"correlation": "30%"}}
    >>> deal = load_deal(keys, ["maturity=18M"])
    >>> deal.portfolio.companies, deal.copula.parameters["correlation"], deal.maturity
    (100, 0.3, 1.5)
    """
    return deal_from_tree(read_tree(source), overrides)


def read_tree(source: str | PathLike[str] | Mapping[str, Any]) -> Node:
    """Return the file or mapping as a tree of nodes, each of which knows its line."""
    if isinstance(source, Mapping):
        sections = (part for part in source.values() if isinstance(part, Mapping))
        check_aligned({key: value for part in sections for key, value in part.items()})
        return Node.of(source, Source("", _WORKING_FOLDER, [], []))
    if not isinstance(source, str | PathLike):
        raise DealError(f"expected a file's path or a mapping, not a {type(source).__name__}")
    path = Path(source)
    origin = Source("<stdin>" if str(path) == STANDARD_INPUT else str(path), path.parent, [], [])
    text = decode(read_bytes(path), origin.name, origin.warnings)
    root = parse_yaml(nsp.as_yaml(text), origin, (*KEYS, *nsp.LABELS))
    if not root.is_mapping:
        cause = "the file is empty" if root.value is None else "this is not a deal file"
        raise root.error(f"{cause}; expected keys such as 'portfolio:'. cdoprice init writes one")
    return root


def deal_from_tree(
    root: Node, overrides: Overrides = (), nested: bool = False, to_fit: bool = False
) -> Deal:
    """Build a deal from a tree, which can be used again with other overrides.

    A ``nested`` deal is the index of another. A copula ``to_fit`` needs no parameters.
    """
    deal = Deal(**_read_fields(root, overrides, nested))
    if not to_fit:
        with deal.located():
            build_copula(deal.copula, deal.portfolio.companies, deal.portfolio.sector)
    return deal


def read_deal_fields(keys: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of ``Deal(**keys)``, read as ``load_deal`` reads them.

    ``dataclasses.replace`` passes every field. The defaults among them count as left out, and the
    ``origins`` and ``notes`` of the original deal are kept.
    """
    if "origins" in keys:
        keys = {key: v for key, v in keys.items() if v is not getattr(Deal, key, None)}
    origins, notes = keys.pop("origins", {}), keys.pop("notes", ())
    with Located(origins):
        values = _read_fields(read_tree(keys))
    values["origins"] = origins or values["origins"]
    values["notes"] = tuple(dict.fromkeys((*notes, *values["notes"])))
    return values


def _read_fields(root: Node, overrides: Overrides = (), nested: bool = False) -> dict[str, Any]:
    """Return every field of the ``Deal``, and leave the tree's warnings as they were."""
    warnings, earlier = root.source.warnings, len(root.source.warnings)
    try:
        root = with_overrides(root, overrides)
        fields = root.fields(KEYS)
        origins = {"": root.source.name} | {key: node.where for key, node in fields.items()}
        with Located(origins):
            values = _read_values(root, fields, origins, nested)
        return values | {"origins": origins, "notes": tuple(dict.fromkeys(warnings))}
    finally:
        del warnings[earlier:]


def with_overrides(root: Node, overrides: Overrides) -> Node:
    """Return the tree with the overrides applied, and Premia's labels translated."""
    changes = parse_overrides(overrides, root.source) if overrides else []
    if nsp.is_nsp(root):
        for path, value in changes:
            root = with_change(root, path, value) if _is_nsp_change(path, value) else root
        changes = [change for change in changes if not _is_nsp_change(*change)]
        root = nsp.translated(root, KEYS)
    for path, value in changes:
        root = with_change(root, path, value)
    _check_version(root)
    _refuse_misplaced_keys(root)
    return root


def _refuse_misplaced_keys(root: Node) -> None:
    """Raise an error that says where a key belongs, if a section's key is at the top level."""
    for label, node in root.entries() if root.is_mapping else ():
        if section := _SECTION_OF_KEY.get(key := plain(label)):
            raise node.error(f"belongs under {section}, as {section}.{key}")


def _check_version(root: Node) -> None:
    """Refuse a file from a newer release first, since its other keys may be unknown here."""
    for label, child in root.value if root.is_mapping else ():
        if plain(label) != "version":
            continue
        node = Node(child.value, child.source, child.line, child.key or label)
        if node.number(Range(1, whole=True)) > FORMAT_VERSION:
            raise node.error(
                f"this file is from a newer release; this one reads up to version {FORMAT_VERSION}"
            )


def _is_nsp_change(path: list[str], value: Node) -> bool:
    """Return whether an override is in Premia's form, and so applies before the translation."""
    return (
        len(path) == 1
        and plain(path[0]) in (*nsp.LABELS, "copula", "tranches")
        and not value.is_mapping
    )


def _read_values(
    root: Node, fields: dict[str, Node], origins: dict[str, str], nested: bool
) -> dict[str, Any]:
    """Return the fields of the ``Deal``, and note in ``origins`` where their parts came from."""
    values = _terms(fields)
    if "name" not in values and not root.is_from_python:
        values["name"] = Path(root.source.name).stem.strip("<>") or "deal"
    day = values.get("valuation_date")
    if "portfolio" not in fields:
        raise DealError("the deal has no portfolio", where=root.source.name)
    pool, values["copula"] = _read_pool_and_copula(root, fields, day, origins, nested)
    values["portfolio"] = pool
    if "tranches" in fields:
        values["tranches"] = _read_tranches(fields, values, origins)
    for section in fields.keys() & {"tranches", "baskets", "contracts"}:
        note_origins(fields[section], section, origins)
    if "rate" in fields:
        values["rate"] = read_rate(fields["rate"], day)
    return values


def _read_pool_and_copula(
    root: Node, fields: dict[str, Node], day: date | None, origins: dict[str, str], nested: bool
) -> tuple[Portfolio, Copula]:
    """Read the two together: groups may give correlations, and a copula the count of names."""
    pool_node, copula_node = fields["portfolio"], fields.get("copula")
    is_built = isinstance(pool_node.value, Portfolio)
    copula = copula_node.value if copula_node else None
    # A sector matrix has several forms, and must be matched to the pool, so it is always read.
    if is_built and isinstance(copula, Copula) and "sector_correlation" not in copula.parameters:
        return pool_node.value, copula
    kind, parameters = copula_fields(copula_node) if copula_node else ("gaussian", {})
    origins.update({f"copula.{key}": node.where for key, node in parameters.items()})
    count_hint = parameters.get("correlation") or parameters.get("loading")
    has_paydown = any(key in fields for key in ("paydown", *PAYDOWN_SHARES))
    pool, dependence = read_portfolio(pool_node, day, origins, count_hint, has_paydown)
    if not copula_node and not dependence:
        parameters = {"correlation": root.like(DEFAULT_CORRELATION)}
        root.source.warnings.append(_NO_COPULA)
    read_index = partial(_index_deal, nested=nested)
    return pool, read_copula(kind, parameters, pool, dependence, read_index)


def _read_tranches(
    fields: dict[str, Node], values: dict[str, Any], origins: dict[str, str]
) -> list[Tranche]:
    """Read the tranches from a table or a list. ``values`` holds the deal's other fields."""
    node, pool = fields["tranches"], values["portfolio"]
    pool_nominal = pool.total if values.get("tranche_units") == "amount" else None
    if pool_nominal is not None:
        nsp.check_default_points(node, pool_nominal)
    if is_table(node, pool_nominal):
        if pool_nominal is not None:
            raise fields["tranche_units"].error("a table of quotes has its points as fractions")
        has_index = bool(pool.index_quotes or pool.index_spread_bp)
        return read_quoted_tranches(node, values.get("valuation_date"), has_index, origins)
    if not isinstance(node.value, list) or node.value:
        return read_tranches(node, pool_nominal)
    if not (values.get("baskets") or values.get("contracts") or node.is_from_python):
        raise node.error("the list is empty")
    return []


def _terms(fields: dict[str, Node]) -> dict[str, Any]:
    """Read the top-level keys that depend on neither the pool nor the valuation date."""
    values: dict[str, Any] = {}
    for key, node in fields.items():
        if key in NUMBERS:
            values[key] = node.number(NUMBERS[key])
        elif key in PAYDOWN_SHARES:
            values[key] = node.number(FRACTION)
        elif key in CHOICES:
            values[key] = node.choice((*CHOICES[key], *SYNONYMS.get(key, ())))
            if key in SYNONYMS and "valuation_date" not in fields:
                node.warn("is not used without a valuation_date")
        elif key == "method":
            with node.blamed():
                values[key] = method_name(node.text())
        elif reader := _READERS.get(key):
            values[key] = reader(node)
    return values


_READERS = {
    **dict.fromkeys(("name", "currency", "index", "series"), Node.text),
    "valuation_date": Node.date,
    "amortise": Node.flag,
    "maturity": Node.maturity,
    "baskets": read_baskets,
    "contracts": read_contracts,
}


def _index_deal(node: Node, nested: bool) -> Deal:
    """Return the deal of the index that a bespoke pool's base correlations are mapped from."""
    if isinstance(node.value, Deal):
        return node.value
    if nested:
        raise node.error("an index's own deal cannot name another index")
    with node.blamed():
        deal = deal_from_tree(node if node.is_mapping else read_tree(node.path()), nested=True)
    node.source.warnings.extend(deal.warnings)
    return deal
