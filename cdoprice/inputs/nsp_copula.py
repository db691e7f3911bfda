"""Read the copula of an Nsp file, as the table in section 4.2 of Labart's note prints it.

That table's "Correlation rho" is the loading on the factor. Its square is the correlation between
two names, so a value under such a label is read with a warning that gives both.
"""

import re
from collections.abc import Mapping

from cdoprice.inputs.node import Node, Pairs
from cdoprice.notices import counted
from cdoprice.terms.ranges import PER_NAME, plain

_RHO, _ALPHA, _BETA, _THETA = "\u03c1", "\u03b1", "\u03b2", "\u03b8"
_DEFAULTS = {
    "gaussian": {"loading": "0.03"},
    "clayton": {"theta": "0.2"},
    "nig": {"loading": "0.06", "alpha": "1.2", "beta": "-0.2"},
    "student": {"loading": "0.02", "dof": "5"},
    "double-t": {"loading": "0.03", "factor_dof": "5", "name_dof": "7"},
}
_SPELLINGS = {
    **{name: name for name in _DEFAULTS},
    **{str(number): name for number, name in enumerate(_DEFAULTS, start=1)},
    "normal inverse gaussian": "nig",
}
_DOF_LABELS = ("degree_of_freedom", "degrees_of_freedom")
_LABELS_OF_PARAMETER = {
    "loading": ("loading", "correlation", "correlation_rho", f"correlation_{_RHO}", "rho", _RHO),
    "theta": ("theta", _THETA),
    "alpha": ("alpha", _ALPHA),
    "beta": ("beta", _BETA),
    "dof": (*_DOF_LABELS, "t1", *(f"{label}_t1" for label in _DOF_LABELS)),
    "factor_dof": ("t1", *(f"{label}_t1" for label in _DOF_LABELS)),
    "name_dof": ("t2", *(f"{label}_t2" for label in _DOF_LABELS)),
}
_TYPE_LABELS = ("copula", "type")
_LIST_LABELS = ("copula_parameters", "parameters")
_PARAMETER_LABELS = tuple(
    dict.fromkeys(label for labels in _LABELS_OF_PARAMETER.values() for label in labels)
)
LABELS = (*_TYPE_LABELS, *_LIST_LABELS, *_PARAMETER_LABELS)
_TABLE_ENTRY = re.compile(r"\s*([^\W\d][\w ]*)\(([^()]+)\)\s*,?")
"""One parameter as the note's table prints it: a label, and then its value in brackets."""


def read_copula(root: Node, fields: Mapping[str, Node]) -> Node:
    """Return the deal file's ``copula`` section, from the Nsp file's fields by their labels."""
    type_nodes = [fields[label] for label in _TYPE_LABELS if label in fields]
    name = _choose(type_nodes, "the copula") or Node("gaussian", root.source, key="copula")
    kind, labelled = _read_type(name)
    labelled += [(label, fields[label]) for label in _PARAMETER_LABELS if label in fields]
    candidates: dict[str, list[Node]] = {parameter: [] for parameter in _DEFAULTS[kind]}
    if listed := _choose([fields[key] for key in _LIST_LABELS if key in fields], "the parameters"):
        if entries := _table_entries(listed):
            labelled += entries
        else:
            for parameter, node in zip(candidates, _listed_values(listed, kind), strict=True):
                candidates[parameter].append(node)
    for label, node in labelled:
        candidates[_parameter_of(label, node, kind)].append(node)
    values = {
        parameter: _choose(nodes, f"the {parameter}") or name.like(_DEFAULTS[kind][parameter])
        for parameter, nodes in candidates.items()
    }
    for label, node in labelled:
        if node is values.get("loading") and label != "loading":
            _warn_of_loading(node)
    return name.like(Pairs([("type", name.like(kind)), *values.items()]))


def _read_type(node: Node) -> tuple[str, list[tuple[str, Node]]]:
    """Return the copula's type, and any parameters that follow it as in a row of the table."""
    name, entries = node.text(), []
    if row := re.fullmatch(rf"(?i)(.+?)\s+((?:correlation|theta|{_THETA})\b.*)", name):
        entries = _table_entries(node.like(row[2]))
        name = row[1] if entries else name
    return _SPELLINGS[node.like(re.sub(r"(?i)\s+copula$", "", name)).choice(_SPELLINGS)], entries


def _choose(nodes: list[Node], subject: str) -> Node | None:
    """Return the one node that gives a value, if any. One from ``--set`` replaces the file's."""
    nodes = [node for node in nodes if node.source.name == "--set"] or nodes
    if len(nodes) > 1:
        raise nodes[1].error(f"gives {subject}, and so does {nodes[0].key}; keep one of them")
    return nodes[0] if nodes else None


def _table_entries(node: Node) -> list[tuple[str, Node]]:
    """Return the labels and values in text such as ``alpha (1.2), beta (-0.2)``, or else none."""
    if not isinstance(node.value, str):
        return []
    entries, position, text = [], 0, node.text()
    while entry := _TABLE_ENTRY.match(text, position):
        entries.append((plain(entry[1]), node.like(entry[2])))
        position = entry.end()
    return entries if position == len(text) else []


def _listed_values(node: Node, kind: str) -> list[Node]:
    """Return the values of a list that gives all of the copula's parameters, in order."""
    parameters = _DEFAULTS[kind]
    values = node.items() if len(parameters) == 1 else node.words()
    if len(values) != len(parameters):
        expected = f"{len(parameters)} ({', '.join(parameters)})"
        raise node.error(
            f"has {counted(len(values), 'value')}, but the {kind} copula takes {expected}"
        )
    return values


def _parameter_of(label: str, node: Node, kind: str) -> str:
    """Return the copula's parameter that a label stands for, or raise an error if it has none."""
    for parameter in _DEFAULTS[kind]:
        if label in _LABELS_OF_PARAMETER[parameter]:
            return parameter
    labels = ", ".join(_LABELS_OF_PARAMETER[parameter][0] for parameter in _DEFAULTS[kind])
    raise node.error(
        f"the {kind} copula has no {label}; it takes {labels}. Name another with 'Copula:'"
    )


def _warn_of_loading(node: Node) -> None:
    """Say that a value called a correlation, or rho, was read as the loading."""
    loading = node.number(PER_NAME["loading"])
    if loading in (0, 1):
        return
    advice = f"write 'Loading: {loading:g}' to confirm it"
    if loading > 0:
        advice += f", or 'Loading: {loading**0.5:.6g}' for a correlation of {loading:g}"
    node.warn(
        f"{loading:g} was read as the loading, as in Premia and Labart's note, so the correlation "
        f"between two names is {loading**2:.6g}; {advice}"
    )
