"""``help`` on any exported name gives a NumPy-style docstring, and on a function an example."""

import doctest
import inspect
import re
from dataclasses import fields, is_dataclass

import pytest

import cdoprice

pytestmark = pytest.mark.once

EXPORTS = {name: getattr(cdoprice, name) for name in cdoprice.__all__}
FUNCTIONS = [name for name, export in EXPORTS.items() if inspect.isfunction(export)]
ERRORS = [n for n in EXPORTS if n not in FUNCTIONS and issubclass(EXPORTS[n], Exception)]
CLASSES = [name for name in EXPORTS if name not in FUNCTIONS + ERRORS]


def sections(export):
    """Return the text of each underlined section of the export's own docstring, by its title."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(export.__doc__ or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """Return the names that a section describes. One entry may list several, as ``a, b : int``."""
    headings = [line.split(":")[0] for line in section.splitlines() if line[:1].strip()]
    return {name.strip(" *") for heading in headings for name in heading.split(",")}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_opens_with_a_sentence(name):
    summary = inspect.cleandoc(EXPORTS[name].__doc__ or "").split("\n\n")[0]
    assert summary.endswith(".")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_result_and_has_an_example(name):
    function = EXPORTS[name]
    documented = sections(function)
    assert {"Parameters", "Returns", "Examples"} <= set(documented)
    assert entries(documented["Parameters"]) == set(inspect.signature(function).parameters)
    examples = doctest.DocTestParser().get_examples(documented["Examples"])
    assert any(f"{name}(" in example.source for example in examples)
    assert any(example.want for example in examples), "no example shows its output"


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_fields(name):
    cls = EXPORTS[name]
    documented = sections(cls)
    described = entries(documented.get("Parameters", "") + documented.get("Attributes", ""))
    assert described, "it has no Parameters or Attributes section"
    if is_dataclass(cls):
        assert {field.name for field in fields(cls) if not field.name.startswith("_")} <= described


def test_the_package_introduces_every_function():
    assert [name for name in FUNCTIONS if not re.search(rf"\b{name}\b", cdoprice.__doc__)] == []
