"""Explains the figures of a holding: its cost, value and gains, and the lots and events behind them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from pipelines.errors import HoldbookError
from pipelines.explain.explanation import SOURCE, Explanation, Question, Record, exact, plain
from pipelines.explain.returns import period_figure
from pipelines.formatting import money, percent, quantity, term
from pipelines.warehouse.query import ON_VALUATION_DATE, unknown_name

OF_HOLDING = "WHERE portfolio = $1 AND asset = $2"
PRINTED_NAMES = {
    "cost": "cost_basis",
    "value": "market_value",
    "unrealised": "unrealised_return",
    "realised": "realised_gain",
    "gain": "absolute_return",
    **dict.fromkeys(("return", "money_weighted", "1_year_return"), "mwr"),
}
# What the columns of an event do not say, by its `event_kind` and `type`.
EVENT_NOTES = {
    ("spin_off", "transfer_out"): "A spin-off removes the part of each lot's cost that goes to the new shares.",
    ("spin_off", "transfer_in"): "Shares from a spin-off take their cost and dates from the parent's lots.",
    ("merger", "transfer_out"): "A merger removes all the cost of the old shares, and passes it on.",
    ("merger", "transfer_in"): "Shares from a merger keep the old lots' cost and dates, unless their row states them.",
    ("return_of_capital", "return_of_capital"): (
        "A return of capital removes cost, down to 0. Only what exceeds the cost is a realised gain."
    ),
}
Tables = dict[str, list[Record]]
# A figure as text, the steps that lead to it, and the rows behind it.
Answer = tuple[str, list[str], Tables]


@dataclass(frozen=True)
class Holding:
    """One portfolio's position in an asset, open or sold out, with the warehouse to read it from."""

    question: Question
    portfolio: str
    asset: str

    def rows(self, query: str) -> list[Record]:
        """The rows of a query in which `$1` is the portfolio and `$2` the asset."""
        return self.question.rows(query, self.portfolio, self.asset)

    def today(self) -> Record:
        """Its row of `holdings`, which is empty if it is sold out."""
        return next(iter(self.rows(f"FROM holdings {OF_HOLDING}")), {})

    def latest(self, column: str) -> Any:
        """That column of its last row in `position_changes`."""
        return self.rows(f"FROM position_changes {OF_HOLDING} ORDER BY step DESC LIMIT 1")[0][column]


def holding(question: Question) -> Explanation:
    """The explanation of one of a holding's figures, also if it has been sold out."""
    portfolio, asset = _found(question)
    name, metric = f"{portfolio}/{asset}", question.chosen(HOLDING_METRICS, PRINTED_NAMES)
    if plain(question.metric or "") == "1_year_return":
        question = replace(question, period="1Y")
    if metric not in ANSWERS:
        return period_figure(question, metric, name, {"portfolio": portfolio, "asset": asset})
    result, steps, tables = ANSWERS[metric](Holding(question, portfolio, asset))
    return Explanation(f"{metric} of {name}: {result}", steps, tables, about={"portfolio": portfolio, "subject": asset})


def _found(question: Question) -> tuple[str, str]:
    """The portfolio and asset that are meant by an id, ticker, name or part of a name, perhaps after `PORTFOLIO/`."""
    held = question.rows(
        """SELECT portfolio, asset, name, [name, isin, broker_ticker, yahoo_symbol, split_part(yahoo_symbol, '.', 1)]
                  || string_split(coalesce(aliases, ''), '|') AS other_names
           FROM (SELECT DISTINCT portfolio, asset FROM position_changes) JOIN assets USING (asset) ORDER BY 1, 2"""
    )
    # A name may have a slash of its own, as in `Novo Nordisk A/S`.
    prefix, slash, rest = question.name.partition("/")
    inside = [row for row in held if row["portfolio"] == prefix]
    inside = inside or [row for row in held if row["portfolio"].lower() == prefix.lower()]
    candidates, text = (inside, rest) if slash and inside else (held, question.name)
    # The closest kind of match wins.
    matchers: list[Callable[[Record], bool]] = [
        lambda row: text == row["asset"],
        lambda row: text.lower() == row["asset"].lower(),
        lambda row: text.lower() in (other.lower() for other in row["other_names"] if other),
        lambda row: text.lower() in (row["name"] or "").lower(),
    ]
    for matches in matchers:
        found = [row for row in candidates if matches(row)]
        if len(found) == 1:
            return found[0]["portfolio"], found[0]["asset"]
        if found:
            lines = [f"  {row['portfolio']}/{row['asset']}  {row['name'] or ''}".rstrip() for row in found[:20]]
            raise HoldbookError("\n".join([f"{len(found):,} holdings fit. Name one, such as:", *lines]))
    raise unknown_name("holding", question.name, [f"{row['portfolio']}/{row['asset']}" for row in held])


def _cost_basis(held: Holding) -> Answer:
    events, cost = _events(held), money(held.latest("cost_basis"))
    counted = [event for event in events if not _is_merger_cash(event)]
    added, removed = (money(_total(counted, column)) for column in ("cost_added", "cost_removed"))
    steps = [f"cost_basis = cost added − cost removed = {added} − {term(removed)} = {cost}", *_notes(events)]
    steps += [
        f"The cash of {money(event['amount'])} on {event['date']} is a sale, and takes "
        f"{money(event['cost_removed'])} of the cost that the merger removed from the old shares."
        for event in events
        if _is_merger_cash(event)
    ]
    return cost, steps, _history(held)


def _average_cost(held: Holding) -> Answer:
    cost, steps, tables = _cost_basis(held)
    if not (today := held.today()):
        return "none", [*steps, "No shares are held, so there is no average cost."], tables
    average, shares = money(today["average_cost"]), quantity(today["quantity"])
    return average, [*steps, f"average_cost = cost_basis ÷ quantity = {cost} ÷ {shares} = {average}"], tables


def _quantity(held: Holding) -> Answer:
    shares = quantity(held.latest("quantity_held"))
    return shares, [f"quantity = the sum of all changes, splits included = {shares}"], _history(held)


def _market_value(held: Holding) -> Answer:
    if not (today := held.today()):
        return money(0), ["No shares are held, so market_value = 0.00"], _history(held)
    [price] = held.question.rows(
        f"SELECT *, {SOURCE} FROM daily_prices JOIN assets USING (asset) WHERE asset = ? AND {ON_VALUATION_DATE}",
        held.asset,
    )
    factors = [today["quantity"], price["price_native"], price["price_scale"], price["fx_rate"]]
    product, value = " × ".join(map(exact, factors)), money(today["market_value"])
    tables = {
        "Price": [
            {name: price[name] for name in ("price_date", "price_native", "native_currency", "method", "source")}
        ],
        "Exchange rate": held.question.rows(
            f"""SELECT rate_date, currency, rate, method, via, {SOURCE} FROM fx_rates
                WHERE currency = ? AND {ON_VALUATION_DATE} AND source_file IS NOT NULL""",
            price["native_currency"],
        ),
    }
    step = f"market_value = quantity × price × price scale × exchange rate = {product} = {value}"
    return value, [step], tables | _open_lots(held)


def _unrealised_gain(held: Holding) -> Answer:
    (value, value_steps, quotes), (cost, cost_steps, history) = _market_value(held), _cost_basis(held)
    gain = money(held.today().get("unrealised_gain", 0))
    step = f"unrealised_gain = market_value − cost_basis = {value} − {term(cost)} = {gain}"
    return gain, [*value_steps, *cost_steps, step], quotes | history


def _unrealised_return(held: Holding) -> Answer:
    gain, steps, tables = _unrealised_gain(held)
    today = held.today()
    result, cost = percent(today.get("unrealised_return")), money(today.get("cost_basis", 0))
    return result, [*steps, f"unrealised_return = unrealised_gain ÷ cost_basis = {gain} ÷ {cost} = {result}"], tables


def _weight(held: Holding) -> Answer:
    value, steps, tables = _market_value(held)
    [whole] = held.question.rows("SELECT invested_value FROM portfolio_summary WHERE portfolio = ?", held.portfolio)
    result, securities = percent(held.today().get("weight", 0), signed=False), money(whole["invested_value"])
    return result, [*steps, f"weight = market_value ÷ all securities = {value} ÷ {securities} = {result}"], tables


def _price(held: Holding) -> Answer:
    quotes = held.question.rows(
        f"""SELECT price_date, price_native, native_currency, method, {SOURCE} FROM daily_prices
            WHERE asset = ? AND {ON_VALUATION_DATE}""",
        held.asset,
    )
    quote = quotes[0] if quotes else {}
    known = quote.get("price_native") is not None
    result = f"{exact(quote['price_native'])} {quote['native_currency']}" if known else "unknown"
    return result, [f"price = the latest close, or without any the latest trade's price = {result}"], {"Price": quotes}


def _realised_gain(held: Holding) -> Answer:
    sales = held.rows(
        f"""SELECT date, quantity, proceeds, cost, realised_gain, {SOURCE}
            FROM realised_gains {OF_HOLDING} ORDER BY date, transaction_id"""
    )
    if not sales:
        return money(0), ["Nothing was sold, so realised_gain = 0.00", *_notes(_events(held))], _history(held)
    proceeds, cost, gain = (money(_total(sales, column)) for column in ("proceeds", "cost", "realised_gain"))
    lots = held.rows(
        f"""SELECT date, account, acquired, quantity, proceeds, cost, realised_gain, {SOURCE},
                   lot_file || coalesce(':' || lot_line, '') AS lot_source
            FROM lot_sales {OF_HOLDING}"""
    )
    steps = [f"realised_gain = proceeds − cost = {proceeds} − {term(cost)} = {gain}", *_notes(_events(held))]
    return gain, steps, {"Sales": sales, "Lots that the sales took": lots} | _history(held)


def _open_lots(held: Holding) -> Tables:
    query = f"SELECT account, acquired, quantity, cost_basis, market_value, {SOURCE} FROM lots {OF_HOLDING}"
    return {"Open lots": held.rows(query)}


def _history(held: Holding) -> Tables:
    """The open lots, and everything that made them what they are."""
    # The merger's other row removes the whole cost, so showing the cash's part again would count it twice.
    blanks = dict.fromkeys(["cost_added", "cost_removed", "quantity_held", "cost_basis"])
    return _open_lots(held) | {
        "Events, in the order applied": [
            event | blanks if _is_merger_cash(event) else event for event in _events(held)
        ],
        "Transfers between the portfolio's accounts": held.rows(
            f"""SELECT sent_on, from_account, received_on, to_account, abs(quantity) AS quantity, {SOURCE}
                FROM transfers JOIN (FROM transactions {OF_HOLDING}) ON transaction_id = out_id
                WHERE to_portfolio = $1 ORDER BY out_id"""
        ),
        "Corporate actions of the asset": held.rows(
            f"""SELECT date, kind, asset, to_asset, ratio, cost_share, evidence FROM corporate_actions
                WHERE to_asset = $2 OR asset = $2 AND date >= (SELECT min(date) FROM position_changes {OF_HOLDING})
                ORDER BY date, kind, to_asset"""
        ),
        "Charges on rows of their own": held.rows(
            f"""SELECT date, kind, treatment, amount, {SOURCE} FROM charges
                {OF_HOLDING} AND transaction_id <> trade_id AND treatment <> 'withholding'"""
        ),
    }


def _events(held: Holding) -> list[Record]:
    return held.rows(
        f"""SELECT date, account, type, event_kind, quantity, amount, charges, cost_added, cost_removed,
                   quantity_held, cost_basis, {SOURCE}
            FROM position_changes {OF_HOLDING} ORDER BY step"""
    )


def _is_merger_cash(event: Record) -> bool:
    """Whether it is cash that takes its cost from a merger's old shares, and so adds as much as it removes."""
    return bool(event["type"] == "sell" and event["quantity"] == 0 and event["cost_added"] != 0)


def _notes(events: list[Record]) -> list[str]:
    """A sentence for each kind of corporate action among the events."""
    kinds = dict.fromkeys((event["event_kind"], event["type"]) for event in events)
    return [EVENT_NOTES[kind] for kind in kinds if kind in EVENT_NOTES]


def _total(rows: list[Record], column: str) -> float | None:
    """The column's sum, or None if a part is unknown."""
    parts = [row[column] for row in rows]
    return None if None in parts else sum(parts)


ANSWERS: dict[str, Callable[[Holding], Answer]] = {
    "cost_basis": _cost_basis,
    "average_cost": _average_cost,
    "quantity": _quantity,
    "market_value": _market_value,
    "unrealised_gain": _unrealised_gain,
    "realised_gain": _realised_gain,
    "unrealised_return": _unrealised_return,
    "weight": _weight,
    "price": _price,
}
HOLDING_METRICS = (*ANSWERS, "mwr", "absolute_return")
