"""Every example in configs/, and every command, program and deal that the docs show."""

import re

import pytest
from helpers import CONFIGS, ROOT, cli
from manual import run_page

import cdoprice
from cdoprice import limits
from cdoprice.copulas import COPULAS
from cdoprice.engines import METHODS
from cdoprice.inputs.deal import KEYS
from scripts.make_data import data_files

pytestmark = pytest.mark.once
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(CONFIGS.iterdir()), ids=lambda path: path.name)
def test_example_deals(path):
    result = cdoprice.price(cdoprice.load_deal(path), check=True)
    assert all(c.break_even_bp > 0 and c.numerical_error_bp < 0.01 for c in result.contracts)
    assert not [note for note in result.warnings if "NumPy" not in note]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_an_empty_folder(page, here):
    run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def anchors(page):
    """Return the anchors that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.slow
def test_the_manuals_hedge_is_the_reports(here):
    cli("init", "--book")
    cli("calibrate", "market.yaml", "--model", "base", "--output", "tuesday.yaml")
    before = cdoprice.book("trades.csv", "tuesday.yaml")
    with open("trades.csv", "a") as trades:
        trades.write(re.search(r'echo "(.*)"', (ROOT / "docs/hedging.md").read_text())[1])
    after = cdoprice.book("trades.csv", "tuesday.yaml")
    assert abs(after.total.index_cs01) < 0.002 * abs(before.total.index_cs01)


def test_the_limits_table_is_complete():
    table = (ROOT / "docs/deal-file.md").read_text().partition("## Limits")[2]
    stated = {name: value for name, value in vars(limits).items() if type(value) is int}
    for name, value in stated.items():
        assert (f"{value // 2**20} MB" if "BYTES" in name else f" {value:,}") in table, name


def test_the_references_are_complete():
    deal_file, methods, python = (
        (ROOT / "docs" / f"{n}.md").read_text() for n in ("deal-file", "methods", "python")
    )
    assert [key for key in (*KEYS, *COPULAS) if key not in deal_file] == ["custom"]
    assert not [name for name in METHODS if name not in methods and not name.startswith("hipp")]
    assert not [name for name in cdoprice.__all__ if name not in python]


def test_the_data_files_come_from_their_script():
    assert {path.name: path.read_text() for path in (ROOT / "data").iterdir()} == data_files()
