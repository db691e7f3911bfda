"""The tables of ``show``."""

from typing import Any

from cdoprice.report.show_tape import print_tape
from cdoprice.report.terminal import print_line, table
from cdoprice.terms.dates import tenor_label

_UNITS = {
    "intensity": ("intensities, in percent a year", 100),
    "spread_bp": ("par spreads, in bp", 1),
    "conventional_spread_bp": ("conventional spreads, in bp", 1),
    "upfront": ("upfronts, in percent", 100),
}


def print_understood(data: dict[str, Any], source: str, top: int) -> None:
    """Print how a deal was read, with its first ``top`` names, or all if that is 0."""
    day, maturity = data["valuation_date"], tenor_label(data["maturity"])
    print_line(f"{data['deal']} ({source})")
    valued = f"Valued on {day}" if day else "No valuation date"
    print_line(f"{valued}, maturity {maturity}, {data['copula']}")
    if "tape" in data:
        print_line(_describe_paydown(data))
    print_tables(data["tables"])
    (print_tape if "tape" in data else _print_names)(data, top)
    if index := data["index_quotes"]:
        kind = next(key for key in index if key not in ("coupon_bp", "maturities"))
        rows = [
            [t, str(index["maturities"].get(t, "matured")), f"{q:g}"]
            for t, q in index[kind].items()
        ]
        table(
            [
                f"Index at {index['coupon_bp']:g} bp",
                "Maturity",
                kind.replace("_", " ").capitalize(),
            ],
            rows,
        )
    _print_rates(data["rates"])
    rows = [
        [
            c["contract"],
            tenor_label(c["maturity"]),
            _number(c.get("running_bp")),
            _number(c["upfront"] if "running_bp" in c and "price" not in c else None, 100),
            _number(c.get("price")),
            _number(c.get("notional")),
        ]
        for c in data["contracts"]
    ]
    table(["Contract", "Maturity", "Running bp", "Upfront %", "Price", "Notional"], rows)


def _describe_paydown(data: dict[str, Any]) -> str:
    text = f"Paydown is {data['paydown'].replace('-', ' ')}"
    if (trigger := data["sequential_trigger"]) is not None:
        text += f" until losses are above {100 * trigger:g}%"
    if (clean_up := data["clean_up"]) is not None:
        text += f", with a clean-up call below {100 * clean_up:g}%"
    return text


def print_tables(accounts: list[dict[str, Any]]) -> None:
    for account in accounts:
        print_line()
        print_line(
            f"{account['file']}, read as {account['kind']}" + ", transposed" * account["transposed"]
        )
        for column in account["columns"]:
            print_line(f"  {column['header'] or '(no header)':24} {column['meaning']}")
        for row in account["skipped"]:
            place = f"{'Column' if account['transposed'] else 'Line'} {row['line']}"
            print_line(f"  {place if row['line'] else 'Left out'}: {row['reason']}")


def _number(value: float | None, scale: float = 1) -> str:
    if value is None:
        return "-"
    return f"{value * scale:,.0f}" if abs(value * scale) >= 1e5 else f"{value * scale:,.6g}"


def _print_names(data: dict[str, Any], top: int) -> None:
    (quotes, scale), names = _UNITS[data["quotes"]], data["names"][: top or None]
    print_line()
    total = _number(data["total_nominal"])
    print_line(f"{data['companies']:,} names with a total nominal of {total}, and their {quotes}.")
    ends = [f"{end} ({tenor})" for tenor, end in data["tenors"].items() if tenor != str(end)]
    if data["valuation_date"] and ends:
        print_line(f"Tenors end on {', '.join(ends)}.")
    known = {
        "nominal": ("Nominal", 1),
        "recovery": ("Recovery %", 100),
        "coupon_bp": ("Coupon bp", 1),
        "defaulted": ("Defaulted at %", 100),
        data["quotes"]: ("Quote", scale),
    }
    keys = dict.fromkeys(key for name in names for key in name if key != "name")
    columns = {key: known.get(key, (key, scale)) for key in keys}
    rows = [
        [n["name"], *(_number(n.get(key), s) for key, (_, s) in columns.items())] for n in names
    ]
    table(["Name", *(title for title, _ in columns.values())], rows)
    if len(names) < data["companies"]:
        print_line(f"and {data['companies'] - len(names):,} more; --top 0 shows all")


def _print_rates(rates: dict[str, Any]) -> None:
    if rates["kind"] == "flat":
        print_line()
        print_line(
            f"A flat rate of {100 * rates['rate']:g}%, with {rates['compounding']} compounding"
        )
        return
    kind = rates["kind"].replace("_", " ").removesuffix("s")
    title, scale = (
        (kind.capitalize(), 1) if kind == "discount factor" else (f"{kind.capitalize()} %", 100)
    )
    rows = [
        [
            p["tenor"] + " deposit" * (at < rates["deposits"]),
            _number(p["quote"], scale),
            f"{p['years']:.4f}",
            f"{p['discount_factor']:.6f}",
        ]
        for at, p in enumerate(rates["pillars"])
    ]
    table(["Curve", title, "Years", "Discount"], rows)
