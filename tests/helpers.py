"""Short ways to make deals and run the command."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import cdoprice
from cdoprice.cli.main import main
from cdoprice.resolve.deal import resolve_deal

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "tests/reference"
CONFIGS = ROOT / "configs"
MARKET = ROOT.parent / "shared/market"
COMMAND = [sys.executable, "-m", "cdoprice"]
needs_market = pytest.mark.skipif(not MARKET.is_dir(), reason="the real market files are absent")

COPULAS = {
    "gaussian": {"type": "gaussian", "correlation": 0.3},
    "clayton": {"type": "clayton", "theta": 0.4},
    "student": {"type": "student", "correlation": 0.25, "dof": 6},
    "double-t": {"type": "double-t", "correlation": 0.35, "factor_dof": 4, "name_dof": 6},
    "nig": {"type": "nig", "correlation": 0.2, "alpha": 0.8, "beta": -0.3},
    "random-loadings": {"type": "random-loadings", "loadings": [0.8, 0.35], "threshold": -1.0},
    "implied": {"type": "implied", "factor": [-2, -0.5, 0, 1], "weights": [0.05, 0.25, 0.4, 0.3]},
}
_POOL_KEYS = {
    *("companies", "intensity", "nominal", "recovery", "spread_bp", "tenors", "names", "file"),
    *("groups", "defaulted", "index_spread_bp", "index_quotes"),
    *("conventional_spread_bp", "upfront", "coupon_bp", "recovery_model", "unquoted"),
}


def deal(correlation=0.3, **keys):
    """Portfolio keys and deal keys in one call."""
    portfolio = {key: keys.pop(key) for key in _POOL_KEYS & set(keys)}
    keys.setdefault("copula", {"type": "gaussian", "correlation": correlation})
    return cdoprice.load_deal({"portfolio": portfolio or {"companies": 100}, **keys})


def ods(rows, name="pool.ods"):
    """Writes an OpenDocument spreadsheet of these rows' XML."""
    spaces = {"o": "office", "t": "table", "x": "text"}
    names = " ".join(
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in spaces.items()
    )
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as book:
        table = f'<t:table t:name="Pool">{rows}</t:table>'
        book.writestr("content.xml", f"<o:document-content {names}>{table}</o:document-content>")
    return name


def market_of(deal):
    return resolve_deal(deal).market


def column(result, field="break_even_bp"):
    return np.array([getattr(contract, field) for contract in result.contracts])


def spreads(deal, method=None):
    return column(cdoprice.price(deal, method))


def near(actual, expected, tolerance=0.0, relative=0.0):
    np.testing.assert_allclose(actual, expected, rtol=relative, atol=tolerance, equal_nan=False)


def cli(*arguments, status=0, stdin=None):
    """Runs the command in this process. A traceback fails the test."""
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*arguments, **options):
    def refuse(constant):
        raise AssertionError(f"{constant} in the JSON")

    return json.loads(cli(*arguments, "--format", "json", **options).stdout, parse_constant=refuse)


def shell(*arguments, **options):
    """Runs the command as its own process."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
