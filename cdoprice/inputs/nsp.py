"""Translate files with the labels of Premia's Nsp form into the deal file's keys."""

import re

from cdoprice.inputs import nsp_copula
from cdoprice.inputs.node import Node, Pairs
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import plain

_LINE_START = r"^[ \t]*(?:\u2022[ \t]*)?"
"""A line may start with a bullet, as it does when it is copied from Labart's note."""
_FIRST_LABEL = re.compile(_LINE_START + r"number[ _-]+of[ _-]+companies[ \t]*[:=]", re.I | re.M)
_LABELLED = re.compile(_LINE_START + r"([^\W\d][\w -]*?)[ \t]*[:=][ \t]*", re.MULTILINE)
_SYMBOLS = {
    "number_of_companies": "N",
    "intensity": r"h_?i?(?:\(v\))?",
    "nominals": "N_?j",
    "type_of_recovery": "R_?j?",
}
"""The note's symbols, which may stand before a value, as in ``Rj = R = 0.4``."""
_POOL = {"number_of_companies": "companies", "intensity": "intensity", "nominals": "nominal"}
_TERMS = {"interest_rate": "rate", "number_of_coupon_payments_per_year": "frequency"}
LABELS = (*_POOL, *_TERMS, "type_of_recovery", *nsp_copula.LABELS)
_DEFAULTS = {
    "tranches": "0 0.03 0.06 0.1 1",
    "tranche_units": "amount",
    "steps_per_period": "4",
    "method": "stein",
    "stein_threshold": "10",
}
DEFAULT_DEAL = {"Number of companies": 100, "name": "Built-in Nsp default deal"}


def as_yaml(text: str) -> str:
    """Return an Nsp-style file, with ``Label = value`` lines and ``//`` comments, as YAML."""
    if not _FIRST_LABEL.search(text):
        return text
    return _LABELLED.sub(r"\1: ", re.sub(r"(^|(?<=\s))//", "#", text, flags=re.MULTILINE))


def is_nsp(root: Node) -> bool:
    return root.is_mapping and any(plain(label) == "number_of_companies" for label, _ in root.value)


def translated(root: Node, deal_keys: tuple[str, ...]) -> Node:
    """Return the deal under the deal file's keys. Each node keeps its label, for messages."""
    fields = root.fields((*LABELS, *(key for key in deal_keys if key != "portfolio")))
    for key, text in _DEFAULTS.items():
        fields.setdefault(key, Node(text, root.source, key=key))
    for label in _SYMBOLS.keys() & fields.keys():
        fields[label] = _without_symbol(fields[label], _SYMBOLS[label])
    if "nominals" in fields and _is_equal_share(fields["nominals"], fields["number_of_companies"]):
        del fields["nominals"]  # Equal nominals that add up to 1 are the default.
    pool = Pairs((key, fields.pop(label)) for label, key in _POOL.items() if label in fields)
    if "type_of_recovery" in fields:
        pool.append(("recovery", _recovery(fields.pop("type_of_recovery"))))
    fields["portfolio"] = root.like(pool)
    copula = nsp_copula.read_copula(root, fields)
    fields = {key: node for key, node in fields.items() if key not in nsp_copula.LABELS}
    fields["copula"] = copula
    return root.like(Pairs((_TERMS.get(key, key), node) for key, node in fields.items()))


def check_default_points(tranches: Node, pool_nominal: float) -> None:
    """Warn if Premia's default points, which suit a pool of 1, are amounts of another pool."""
    if tranches.value == _DEFAULTS["tranches"] and not 0.99 <= pool_nominal <= 1.01:
        tranches.warn(
            f"the points {tranches.value} are read as amounts, but the nominals add up to "
            f"{pool_nominal:,.6g}; for shares of the pool, add Tranche units: fraction"
        )


def _without_symbol(node: Node, symbol: str) -> Node:
    """Return the value without any ``symbol =`` in front of it."""
    if not isinstance(node.value, str):
        return node
    return node.like(re.sub(rf"^\s*(?:{symbol}\s*=\s*)+", "", node.value))


def _is_equal_share(nominals: Node, companies: Node) -> bool:
    """Return whether the nominals are ``1/N``, with the letter or the number, or homogeneous."""
    if not isinstance(nominals.value, str):
        return False
    text = nominals.text().replace(" ", "").lower()
    return text in ("1/n", f"1/{companies.text()}", "homogeneous")


def _recovery(node: Node) -> Node:
    if node.is_mapping:
        return node
    first, *rest = node.words() or [node]
    if is_number(first.text()) or "." in first.text():
        return node
    if plain(first.text()) in ("random", "stochastic"):
        raise node.error("name the recovery's law, as in 'Uniform 0.2 0.6' or 'Beta 0.5 0.26'")
    law = first.choice(("constant", "uniform", "beta"))
    if law != "constant":
        return node.like(Pairs([(law, node.like(rest))]))
    if len(rest) != 1:
        raise node.error("expected one number after Constant")
    return rest[0]
