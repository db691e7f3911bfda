"""Check that each name, tenor, strike, market and currency of a scenario is in the book."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from cdoprice.books.quote_grid import QuoteGrid
from cdoprice.errors import DealError, near_miss, suggestion
from cdoprice.terms.dates import Maturity, tenor_label
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import SPREAD_KEYS, QuoteMove, Scenario


def check_scenarios(scenarios: Sequence[Scenario], markets: Mapping[str, Deal]) -> list[Scenario]:
    """Return the scenarios, each tied to its markets, or raise if a move would find no quote."""
    grids = {label: QuoteGrid(deal) for label, deal in markets.items()}
    index_grids = {label: index for label, grid in grids.items() if (index := grid.index_grid())}
    checked = [_tie_to_market(scenario, markets) for scenario in scenarios]
    for scenario in checked:
        labels = [scenario.market] if scenario.market else list(markets)
        pools = [grids[label] for label in labels]
        with_indices = pools + [index_grids[label] for label in labels if label in index_grids]
        lacks = f"the market {scenario.market} has no" if scenario.market else "no market has any"
        for name in scenario.defaults:
            _check_company(name, pools, scenario, "defaults", scenario.where)
        for move in scenario.moves:
            reached = pools if scenario.market and move.key != "correlation" else with_indices
            if move.name and not move.is_of_index:
                _check_company(move.name, reached, scenario, move.key, move.where)
            _check_tenor_is_no_company(move, reached)
            if not any(_finds_quote(move, grid) for grid in reached):
                raise DealError(f"{lacks} {_describe_missing(move, reached)}", move.key, move.where)
    return checked


def check_fx_moves(
    scenarios: Sequence[Scenario], currencies: Iterable[str | None], report_currency: str | None
) -> None:
    """Refuse a pair that is not one of the markets' ``currencies`` against the report's."""
    foreign = sorted({each for each in currencies if each and each != report_currency})
    pairs = [f"{currency}{report_currency}" for currency in foreign]
    for scenario in scenarios:
        for pair in scenario.fx:
            if pair not in pairs and pair[3:] + pair[:3] not in pairs:
                rates = f"its rates are {', '.join(pairs)}" if pairs else "it has one currency"
                raise DealError(f"the book does not use {pair}; {rates}", "fx", scenario.where)


def _tie_to_market(scenario: Scenario, markets: Mapping[str, Deal]) -> Scenario:
    """Return the scenario with its market's own spelling, and the pools mapped from that market."""
    if (label := scenario.market) is None:
        return scenario
    if label not in markets:
        label = {known.casefold(): known for known in markets}.get(label.casefold(), label)
    if label not in markets:
        cause = f"there is no market {label}; {suggestion(label, markets)}"
        raise DealError(cause, "market", scenario.where)
    mapped = [other for other, deal in markets.items() if _is_mapped_from(deal, markets[label])]
    return scenario._replace(market=label, mapped_markets=tuple(mapped))


def _is_mapped_from(deal: Deal, market: Deal) -> bool:
    """Return whether the deal is a bespoke pool whose index is this market, or its file."""
    index = deal.copula.parameters.get("index")
    if not isinstance(index, Deal):
        return False
    index_file, market_file = index.origins.get(""), market.origins.get("")
    if index_file and market_file:
        return Path(index_file).resolve() == Path(market_file).resolve()
    return index is market


def _check_company(
    name: str, grids: Sequence[QuoteGrid], scenario: Scenario, key: str, where: str
) -> None:
    known = {label.casefold(): label for grid in grids for label in grid.deal.portfolio.labels}
    if name.casefold() in known:
        return
    lacks = f"the market {scenario.market} has no" if scenario.market else "no market has a"
    hint = near_miss(name, known.values())
    if key == "correlation" and name.isdecimal():
        hint = f"for a strike write {name}%"
    cause = f"{lacks} company '{name}'"
    raise DealError(f"{cause}; {hint}" if hint else cause, key, where)


def _check_tenor_is_no_company(move: QuoteMove, grids: Sequence[QuoteGrid]) -> None:
    label = move.may_be_company
    if label and any(label.casefold() in grid.quotes.places for grid in grids):
        cause = (
            f"{label} is both a company and a tenor; write {label}: {{all: {move.amount:g}}} for "
            f"the company, or all: {{{label}: {move.amount:g}}} for the tenor"
        )
        raise DealError(cause, move.key, move.where)


def _finds_quote(move: QuoteMove, grid: QuoteGrid) -> bool:
    if move.key in SPREAD_KEYS:
        return bool(grid.pick_name_quotes(move).any() or grid.pick_index_quotes(move).any())
    if move.key == "correlation":
        return bool(grid.pick_base_correlations(move) or grid.pick_name_correlations(move).any())
    return bool((grid.pick_rates if move.key == "rate_bp" else grid.pick_names)(move).any())


def _describe_missing(move: QuoteMove, grids: Sequence[QuoteGrid]) -> str:
    """Return the quote that the move asks for in words, and then those that there are."""
    tenors: list[Maturity | None]
    strikes: list[str] = []
    if move.key == "rate_bp":
        subject, tenors = "quoted rate", [tenor for grid in grids for tenor in grid.rate_tenors]
    elif move.key == "correlation" and move.name:
        return f"correlation of its own for {move.name}; base correlations move by tenor and strike"
    elif move.key == "correlation":
        subject, tenors = "base correlation", [end for grid in grids for end in grid.surface]
        skews = [skew for grid in grids for skew in grid.surface.values()]
        strikes = [f"{100 * strike:g}%" for skew in skews for strike in skew]
    elif move.is_of_index:
        subject = "index quote"
        tenors = [t for grid in grids if grid.index_quotes for t in grid.index_quotes.tenors]
    else:
        subject = f"quote of {move.name}" if move.name else "spread"
        tenors = [tenor for grid in grids for tenor in grid.name_tenors]
    asked = [] if move.tenor is None else [tenor_label(move.tenor)]
    asked += [] if move.strike is None else [f"{100 * move.strike:g}%"]
    present = dict.fromkeys([*(tenor_label(t) for t in tenors if t is not None), *strikes])
    missing = f"{subject} at {' and '.join(asked)}" if asked else subject
    return f"{missing}; the quotes are at {', '.join(present)}" if present else missing
