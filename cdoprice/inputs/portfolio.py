"""The ``portfolio`` section: one pool, or groups that add up to one."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cdoprice import limits
from cdoprice.inputs.defaults import defaulted_names, read_defaults
from cdoprice.inputs.index_quotes import check_index_recovery, read_index_quotes
from cdoprice.inputs.node import Node
from cdoprice.inputs.per_name import Counter, per_name, term_structure
from cdoprice.inputs.recovery import random_recovery, read_recovery_model
from cdoprice.inputs.table_keys import TABLE_KEYS, check_settings_have_file, table_source
from cdoprice.inputs.unquoted import settle_unquoted
from cdoprice.terms.dates import tenor_label
from cdoprice.terms.defaults import DatedRecovery
from cdoprice.terms.frames import are_tenors, is_frame
from cdoprice.terms.labels import first_places
from cdoprice.terms.portfolio import COMPANIES, Portfolio
from cdoprice.terms.ranges import CREDIT, PER_NAME, SPREAD_BP
from cdoprice.terms.recovery import Recovery

if TYPE_CHECKING:
    from cdoprice.inputs.tables.table import Table

_CREDIT = tuple(CREDIT)
_DEPENDENCE = ("correlation", "loading")
_INHERITED = (*_CREDIT, "coupon_bp", "nominal", "recovery", "tenors", "sector")
_SHARED_KEYS = ("companies", *_INHERITED, "names", *TABLE_KEYS, "unquoted")
_TAPE_KEYS = ("ratings", "replenish_until")
_POOL_KEYS = (
    *_TAPE_KEYS,
    *_SHARED_KEYS,
    "groups",
    "index_quotes",
    "index_spread_bp",
    "defaulted",
    "recovery_model",
)
_GROUP_KEYS = (*_SHARED_KEYS, *_DEPENDENCE, "name")


class Dependence(NamedTuple):
    """A group's or a file's own ``correlation`` or ``loading``, for a run of names."""

    names: slice
    key: str
    values: Any
    node: Node
    from_file: bool


class Part(NamedTuple):
    """One group of names, or the whole pool, with its values and the nodes that gave them."""

    node: Node
    size: int
    values: dict[str, Any]
    nodes: dict[str, Node]


def read_portfolio(
    node: Node,
    day: date | None,
    origins: dict[str, str],
    count_hint: Node | None,
    has_paydown: bool = False,
) -> tuple[Portfolio, list[Dependence]]:
    """Return the pool, and any correlations that its groups or its table give.

    ``count_hint`` is the copula's per-name value, which may be the only list in the deal.
    ``has_paydown`` says that the deal has terms of paydown, which only a loan tape takes.
    """
    if isinstance(node.value, Portfolio):
        return node.value, []
    fields = node.fields(_POOL_KEYS)
    origins.update({f"portfolio.{key}": child.where for key, child in fields.items()})
    prefers_tape = has_paydown or any(key in fields for key in _TAPE_KEYS)
    table = None if "groups" in fields else _find_table(fields, prefers_tape)
    if table is not None and table.kind == "tape":
        from cdoprice.inputs.tape import read_tape

        pool, by_key = read_tape(fields, table, day, origins)
        everyone = slice(0, pool.companies)
        return pool, [Dependence(everyone, key, by_key[key], node, True) for key in by_key]
    if "groups" in fields:
        _refuse_tape_keys(fields)
        parts = _groups(fields, day)
        values = _joined(parts)
    else:
        with _advice_on_tapes(table, fields):
            _refuse_tape_keys(fields)
            parts = [_part(node, fields, table, day, count_hint)]
        values = {key: v for key, v in parts[0].values.items() if key not in _DEPENDENCE}
    _note_origins(parts, origins)
    values.pop("lines", None)
    values.pop("stand_ins", None)
    if "index_quotes" in fields:
        values["index_quotes"] = read_index_quotes(fields["index_quotes"], day, origins)
    if "recovery_model" in fields:
        values["recovery_model"] = read_recovery_model(fields["recovery_model"], origins)
    if "index_spread_bp" in fields:
        values["index_spread_bp"] = fields["index_spread_bp"].number(SPREAD_BP)
    values["defaulted"] = _mark_unquoted(read_defaults(fields), parts)
    dependence, start = [], 0
    for part in parts:
        for key in _DEPENDENCE:
            if key in part.values:
                names, blame = slice(start, start + part.size), part.nodes.get(key, part.node)
                dependence.append(
                    Dependence(names, key, part.values[key], blame, key not in part.nodes)
                )
        start += part.size
    pool = Portfolio(start, **values)
    if pool.sector:
        _note_sector_origins(pool.sector, parts, origins)
    if "index_quotes" in fields:
        check_index_recovery(fields["index_quotes"], pool)
    return pool, dependence


def _find_table(fields: dict[str, Node], prefers_tape: bool = False) -> "Table | None":
    """Return the table that the key ``file`` names, or None if there is no such key."""
    if "file" not in fields:
        return None
    from cdoprice.inputs.tables.pool_or_tape import find_portfolio_table

    origin = table_source(fields)
    with fields["file"].blamed():
        return find_portfolio_table(origin, fields.keys(), fields["file"].source.log, prefers_tape)


def _advice_on_tapes(
    table: "Table | None", fields: dict[str, Node]
) -> AbstractContextManager[None]:
    """Return the context in which to read a pool whose table may have been meant as a tape."""
    if table is None or any(key in fields for key in _CREDIT):
        return nullcontext()
    from cdoprice.inputs.tables.tape_lookalikes import advice_on_tapes

    return advice_on_tapes(table)


def _refuse_tape_keys(fields: dict[str, Node]) -> None:
    """Raise if a pool that is not a loan tape has a key that only a tape can use."""
    for key in _TAPE_KEYS:
        if key in fields:
            raise fields[key].error(
                "is for a loan tape: one file, with a PD column, or with a Rating column and "
                "portfolio.ratings; if yours has another header, name it, as in "
                "columns: {pd: YOUR HEADER} or columns: {rating: YOUR HEADER}"
            )


def _mark_unquoted(defaults: dict[str, float], parts: list[Part]) -> dict[str, float]:
    """Mark each dated default whose name has no quote, since it cannot be priced as live."""
    unquoted = {name for part in parts for name in part.values.get("stand_ins", ())}
    return {
        name: DatedRecovery(recovery, recovery.date, is_quoted=False)
        if isinstance(recovery, DatedRecovery) and name.casefold() in unquoted
        else recovery
        for name, recovery in defaults.items()
    }


def _note_origins(parts: list[Part], origins: dict[str, str]) -> None:
    """Record the line of each name's quotes, and of each tenor's."""
    start = 0
    for part in parts:
        for key in part.values.keys() & _CREDIT:
            credit_node, path = part.nodes.get(key), f"portfolio.{key}"
            if credit_node is None:
                lines = enumerate(part.values["lines"], start)
                origins.update({f"{path}[{name}]": line for name, line in lines})
            elif credit_node.is_mapping and len(parts) == 1:
                for tenor, (_, quotes) in zip(
                    part.values["tenors"], credit_node.entries(), strict=True
                ):
                    origins[f"{path}.{tenor_label(tenor)}"] = quotes.where
            elif len(parts) > 1:
                origins.update(
                    {f"{path}[{start + at}]": credit_node.where for at in range(part.size)}
                )
            origins.setdefault(path, (credit_node or part.nodes["file"]).where)
        start += part.size


def _note_sector_origins(
    sectors: Sequence[str], parts: list[Part], origins: dict[str, str]
) -> None:
    """Record the line of the first name in each sector."""
    places: list[str] = []
    for part in parts:
        if (node := part.nodes.get("sector")) is None:
            places += part.values.get("lines") or [part.node.where] * part.size
        elif len(items := node.items()) == part.size:
            places += [item.where for item in items]
        else:
            places += [node.where] * part.size
    origins.setdefault("portfolio.sector", places[0])
    origins.update({f"portfolio.sector[{name}]": places[name] for name in first_places(sectors)})


def _part(
    node: Node,
    fields: dict[str, Node],
    table: "Table | None",
    day: date | None,
    count_hint: Node | None = None,
) -> Part:
    """Read one group, or a pool that has no groups."""
    names, values = Counter(), {}
    check_settings_have_file(fields)
    for pair in (_CREDIT, _DEPENDENCE):
        if len(both := [key for key in pair if key in fields]) > 1:
            raise fields[both[1]].error(f"give {both[0]} or {both[1]}, not both")
    if "companies" in fields:
        count = int(fields["companies"].number(COMPANIES))
        names.meet(count, fields["companies"], reason=f"companies is {count}")
    if table is not None:
        values = _from_file(fields, table, day, names)
    if "names" in fields:
        values["names"] = [item.text() for item in fields["names"].items()]
        names.meet(len(values["names"]), fields["names"])
    if "sector" in fields and fields["sector"].is_list:
        values["sector"] = [_sector(item) for item in fields["sector"].items()]
        names.meet(len(values["sector"]), fields["sector"])
    elif "sector" in fields:
        values["sector"] = fields["sector"].text()
    for key, allowed in PER_NAME.items():
        if (entry := fields.get(key)) is None:
            continue
        if key in _CREDIT and is_frame(frame := entry.value):
            by_header = "tenors" not in fields or are_tenors(list(frame.columns))
            quotes = dict(frame.items()) if by_header else frame.to_numpy()
            entry = entry.like(Node.of(quotes, entry.source).value)
        if key in _CREDIT and (entry.is_mapping or "tenors" in fields):
            values["tenors"], values[key] = term_structure(
                entry, fields.get("tenors"), allowed, names
            )
        elif key == "recovery" and _is_law(entry):
            values[key] = random_recovery(entry)
        elif key == "recovery" and any(map(_is_law, entry.children)):
            names.meet(len(entry.value), entry)
            values[key] = [
                random_recovery(r) if _is_law(r) else r.number(allowed) for r in entry.items()
            ]
        else:
            values[key] = per_name(entry, allowed, names, gaps=key in _CREDIT)
    if "tenors" in fields and not any(k in fields and not fields[k].is_mapping for k in _CREDIT):
        fields["tenors"].refuse_or_warn(
            "tenors go with a list or a .dat file of intensities or quotes"
        )
    if names.count is None and count_hint is not None:
        per_name(count_hint, PER_NAME["loading"], names)
    if names.count is None:
        raise node.error("give companies, or a list or file with one value a name")
    if "tenors" in values:
        values["tenors"] = np.array(values["tenors"])
    return Part(node, settle_unquoted(fields, values, names.count, day), values, fields)


def _sector(item: Node) -> str:
    return "" if item.value is None else item.text()


def _is_law(recovery: Node) -> bool:
    return recovery.is_mapping or isinstance(recovery.value, Recovery)


def _from_file(
    fields: dict[str, Node], table: "Table", day: date | None, names: Counter
) -> dict[str, Any]:
    """Return the values in a pool table, by their keys."""
    from cdoprice.inputs.tables.pool import read_pool_table

    node, overridden = fields["file"], set(fields)
    label = "the frame" if is_frame(node.value) else node.text()
    if table.kind == "tape":
        raise node.error(f"{label} is a loan tape, which cannot be a group; put all loans in one")
    listed = [item.text() for item in fields["names"].items()] if "names" in fields else []
    defaulted = defaulted_names(fields)
    with node.blamed():
        values = read_pool_table(table, overridden, defaulted, listed, day)
    if not any(key in values or key in fields for key in _CREDIT):
        raise node.error(
            f"{label} has no column of intensities or spreads, such as 5Y; to name yours, "
            "add this beside the file key: columns: {spread_bp: YOUR HEADER}; "
            "a loan tape needs a PD column, or a Rating column and portfolio.ratings"
        )
    names.meet(values.pop("companies"), node, label)
    return values


def _groups(fields: dict[str, Node], day: date | None) -> list[Part]:
    """Read the groups, each of which starts from the portfolio's own keys."""
    for key in (*TABLE_KEYS, "names"):
        if key in fields:
            raise fields[key].error(f"with groups, {key} goes inside each group")
    shared = {k: v for k, v in fields.items() if k in (*_INHERITED, "unquoted", "defaulted")}
    parts, total, unused = [], 0, shared.keys() & _INHERITED
    for group in fields["groups"].items():
        group_keys = group.fields(_GROUP_KEYS)
        replaced = (*_CREDIT, "tenors") if any(key in group_keys for key in _CREDIT) else ()
        inherited = {key: value for key, value in shared.items() if key not in replaced}
        if "tenors" in shared and not any(
            key in group_keys and group_keys[key].is_mapping for key in _CREDIT
        ):
            inherited["tenors"] = shared["tenors"]
        keys = inherited | group_keys
        parts.append(_part(group, keys, _find_table(keys), day))
        unused -= set(inherited) - set(group_keys)
        total += parts[-1].size
        limits.within(total, limits.NAMES, "names", group.key, group.where)
    if not parts:
        raise fields["groups"].error("the list is empty")
    for key in sorted(unused):
        shared[key].warn("is not used, because every group gives its own")
    if "companies" in fields and (count := fields["companies"].number(COMPANIES)) != total:
        raise fields["companies"].error(f"is {count:g}, but the groups add up to {total}")
    return parts


def _joined(parts: list[Part]) -> dict[str, Any]:
    """Return the groups' values joined into those of one pool."""
    values: dict[str, Any] = {}
    for key, what in (
        ("nominal", "a nominal"),
        *((key, key) for key in (*_CREDIT[1:], "coupon_bp")),
    ):
        lacking = [part for part in parts if key not in part.values]
        if 0 < len(lacking) < len(parts):
            raise lacking[0].node.error(f"other groups give {what}, so this one must too")
    tenors = [part.values.get("tenors") for part in parts]
    if any(years is not None for years in tenors):
        values["tenors"] = first = next(years for years in tenors if years is not None)
        for part, years in zip(parts, tenors, strict=True):
            if years is None or not np.array_equal(years, first):
                raise part.node.error("every group must have the same tenors, in the same order")
    credit = next((key for key in _CREDIT if key in parts[0].values), "intensity")
    for part in parts if any("intensity" in part.values for part in parts) else ():
        if credit not in part.values:
            part.node.warn("this group gives no intensity, so it has the default of 0.01")
    row = values["tenors"].shape if "tenors" in values else ()
    values[credit] = np.concatenate(
        [np.full((p.size, *row), p.values.get(credit, 0.01)) for p in parts]
    )
    for key in parts[0].values.keys() & {"nominal", "coupon_bp"}:
        values[key] = np.concatenate([np.full(p.size, p.values[key]) for p in parts])
    values["recovery"] = [
        r for p in parts for r in np.full(p.size, p.values.get("recovery", 0.4), object)
    ]
    if any("sector" in part.values for part in parts):
        by_group = (np.full(p.size, p.values.get("sector", ""), object) for p in parts)
        values["sector"] = [sector for sectors in by_group for sector in sectors]
    if any("names" in part.values for part in parts):
        labels = [name for p in parts for name in p.values.get("names", [""] * p.size)]
        values["names"] = [name or str(place) for place, name in enumerate(labels, start=1)]
    return values
