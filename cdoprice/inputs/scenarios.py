"""Read a list of scenarios from a YAML file, or from mappings with the same keys."""

from os import PathLike
from pathlib import Path
from typing import Any

from cdoprice import limits
from cdoprice.inputs.files import read_text
from cdoprice.inputs.node import Node, Source
from cdoprice.inputs.yaml_tree import parse_yaml
from cdoprice.terms.frames import is_frame, rows_of
from cdoprice.terms.ranges import FRACTION, Range
from cdoprice.terms.scenario import Scenario

_SHIFT, _SHIFT_BP = Range(-1, 1, fraction=True), Range(-1e5, 1e5, per_unit=1e4)
_NUMBERS = {
    "spread_factor": Range(0, 1000),
    "spread_bp": _SHIFT_BP,
    "correlation": _SHIFT,
    "recovery": _SHIFT,
    "rate_bp": Range(-5000, 5000, per_unit=1e4),
}


def read_scenarios(source: Any, warnings: list[str]) -> list[Scenario]:
    """Return the scenarios in order. Each has a name of its own, by default its number."""
    if isinstance(source, str | PathLike):
        path = Path(source)
        root = parse_yaml(read_text(path, warnings), Source(str(path), path.parent, warnings, []))
    else:
        source = rows_of(source) if is_frame(source) else source
        root = Node.of(source, Source("scenarios", Path(), warnings, []))
    if root.is_mapping and [label for label, _ in root.value] == ["scenarios"]:
        root = root.value[0][1]
    if not root.value:
        raise root.error("expected a list such as: - {name: wider, spread_factor: 1.5}")
    limits.within(len(root.items()), limits.SWEEP_POINTS, "scenarios", where=root.where)
    scenarios: dict[str, Scenario] = {}
    for number, item in enumerate(root.items(), start=1):
        fields = item.fields(("name", *_NUMBERS, "defaults"))
        name = fields["name"].text() if "name" in fields else f"scenario {number}"
        if name in scenarios:
            raise item.error(f"the name {name} is repeated; it is also at {scenarios[name].where}")
        for key in fields.keys() & {"spread_factor", "spread_bp"}:
            if fields[key].text().endswith("%"):
                raise fields[key].error(
                    "a percentage has two readings; for half as wide again write spread_factor: 1.5"
                )
        moves: dict[str, Any] = {
            k: fields[k].number(allowed) for k, allowed in _NUMBERS.items() if k in fields
        }
        if "defaults" in fields:
            entries = list(fields["defaults"].entries("NAME: 30%"))
            moves["defaults"] = {label: node.number(FRACTION) for label, node in entries}
            if len({label.casefold() for label, _ in entries}) < len(entries):
                raise fields["defaults"].error("a name appears more than once")
        scenarios[name] = Scenario(name, item.where, **moves)
    return list(scenarios.values())
