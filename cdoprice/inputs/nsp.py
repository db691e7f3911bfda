"""Translate files with the labels of Premia's Nsp form into the deal file's keys."""

import re

from cdoprice.inputs.node import Node, Pairs
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import plain

_FIRST_LABEL = re.compile(r"^[ \t]*number[ _-]+of[ _-]+companies[ \t]*[:=]", re.I | re.M)
_LABELLED = re.compile(r"^[ \t]*([^\W\d][\w -]*?)[ \t]*[:=][ \t]*", re.MULTILINE)
_POOL = {"number_of_companies": "companies", "intensity": "intensity", "nominals": "nominal"}
_TERMS = {"interest_rate": "rate", "number_of_coupon_payments_per_year": "frequency"}
LABELS = (*_POOL, *_TERMS, "type_of_recovery", "copula_parameters")
_COPULAS = {
    "gaussian": {"loading": "0.03"},
    "clayton": {"theta": "0.2"},
    "nig": {"loading": "0.06", "alpha": "1.2", "beta": "-0.2"},
    "student": {"loading": "0.02", "dof": "5"},
    "double-t": {"loading": "0.03", "factor_dof": "5", "name_dof": "7"},
}
_SPELLINGS = {
    **{name: name for name in _COPULAS},
    **{str(number): name for number, name in enumerate(_COPULAS, start=1)},
    "normal inverse gaussian": "nig",
}
_DEFAULTS = {
    "tranches": "0 0.03 0.06 0.1 1",
    "copula": "gaussian",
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
    pool = Pairs((key, fields.pop(label)) for label, key in _POOL.items() if label in fields)
    if "type_of_recovery" in fields:
        pool.append(("recovery", _recovery(fields.pop("type_of_recovery"))))
    fields["portfolio"] = root.like(pool)
    fields["copula"] = _copula(fields["copula"], fields.pop("copula_parameters", None))
    return root.like(Pairs((_TERMS.get(key, key), node) for key, node in fields.items()))


def _recovery(node: Node) -> Node:
    if node.is_mapping:
        return node
    first, *rest = node.words() or [node]
    if is_number(first.text()) or "." in first.text():
        return node
    law = first.choice(("constant", "uniform", "beta"))
    if law != "constant":
        return node.like(Pairs([(law, node.like(rest))]))
    if len(rest) != 1:
        raise node.error("expected one number after Constant")
    return rest[0]


def _copula(name: Node, parameters: Node | None) -> Node:
    kind = _SPELLINGS[name.like(re.sub(r"(?i)\s+copula$", "", name.text())).choice(_SPELLINGS)]
    defaults = _COPULAS[kind]
    values = [name.like(text) for text in defaults.values()]
    if parameters is not None:
        values = parameters.items() if len(defaults) == 1 else parameters.words()
        if len(values) != len(defaults):
            expected = f"{len(defaults)} ({', '.join(defaults)})"
            raise parameters.error(
                f"has {len(values)} values, but the {kind} copula takes {expected}"
            )
    return name.like(Pairs([("type", name.like(kind)), *zip(defaults, values, strict=True)]))
