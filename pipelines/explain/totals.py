"""Explains what is summed on the valuation date: a portfolio's value and cost, its sleeves, and the net worth."""

from pipelines.explain.explanation import SOURCE, Explanation, Question, worked_sum
from pipelines.formatting import money, native_amounts, percent, term, without
from pipelines.known_totals import known_sum, net_worth_kinds, portfolio_totals
from pipelines.warehouse.query import ON_VALUATION_DATE

HOLDINGS = f"""
    SELECT asset, name, quantity, holdings.price_native, holdings.native_currency, holdings.price_date, market_value,
           {SOURCE}
    FROM holdings LEFT JOIN (FROM daily_prices WHERE {ON_VALUATION_DATE}) USING (asset)
    WHERE portfolio = ? ORDER BY market_value DESC, asset"""
CASH = f"""
    SELECT account, cash_currency AS currency, balance_native, balance,
           (SELECT string_agg(DISTINCT source_file, ', ' ORDER BY source_file) FROM legs
            WHERE role = 'cash' AND (legs.portfolio, legs.account, legs.currency) = (cash.portfolio, cash.account,
                                                                                     cash_currency)) AS source
    FROM daily_cash AS cash WHERE portfolio = ? AND {ON_VALUATION_DATE} ORDER BY ALL"""
LOTS = f"SELECT asset, account, acquired, quantity, cost_basis, {SOURCE} FROM lots WHERE portfolio = ?"
NET_WORTH_PARTS = {"total": None, "portfolios": "portfolio", "funds": "fund", "series": "series"}
SLEEVE_METRICS = ("actual", "target", "band", "status", "rebalance_amount")


def _total(question: Question, name: str, metric: str) -> Explanation:
    """A portfolio's value, securities, cash or cost, as the known part that the summary shows."""
    [row] = portfolio_totals(question.warehouse, name)
    if metric == "cost_basis":
        lots = question.rows(LOTS, name)
        words, tables, parts = "the cost of the open lots", {"Open lots": lots}, [lot["cost_basis"] for lot in lots]
    else:
        holdings = question.rows(HOLDINGS, name) if metric != "cash" else []
        cash = question.rows(CASH, name) if metric != "invested_value" else []
        tables = {"Holdings, and the source of each price": holdings, "Cash: the sum of each account's payments": cash}
        parts = [*(held["market_value"] for held in holdings), *(account["balance"] for account in cash)]
        words = {
            "total_value": "the holdings' values + cash",
            "invested_value": "the holdings' values",
            "cash": "each account's cash, at the day's exchange rate",
        }[metric]
    result = f"{money(row[metric])} {without(row['left_out'][metric])}".rstrip()
    steps = [f"{metric} = {words} = {worked_sum(parts)} = {result}"]
    if row["unconverted"] and metric == "total_value":
        steps.append(f"Quantity × price and cash also come to {native_amounts(row['unconverted'])}, with no rate.")
    return Explanation(f"{metric} of {name}: {result}", steps, tables)


def _status_share(question: Question, name: str, metric: str) -> Explanation:
    """The share of a portfolio's securities whose company is Overvalued, or Risky."""
    column, status = ("valuation_status", "Overvalued") if metric == "overvalued_share" else ("safety_status", "Risky")
    found = question.rows("FROM portfolio_scorecards WHERE portfolio = ?", name)
    result = percent(found[0][metric] if found else None, signed=False)
    holdings = question.rows(
        f"SELECT asset, symbol, market_value, weight AS share, {column} FROM holding_scorecards WHERE portfolio = ?",
        name,
    )
    step = f"{metric} = the sum of the weights of the holdings that are {status} = {result}"
    return Explanation(f"{metric} of {name}: {result}", [step], {"Holdings": holdings})


def net_worth(question: Question) -> Explanation:
    """The explanation of the net worth, or of its portfolios, funds or series."""
    metric = question.chosen(NET_WORTH_PARTS, {"value": "total", "net_worth": "total", "statement_accounts": "series"})
    portfolios, kind = portfolio_totals(question.warehouse), NET_WORTH_PARTS[metric]
    kinds = [row for row in net_worth_kinds(question.warehouse, portfolios) if kind in (None, row["kind"])]
    known = {("portfolio", row["portfolio"]): row["total_value"] for row in portfolios}
    parts = [
        part | {"value": known.get((part["kind"], part["name"]), part["value"])}
        for part in question.rows("SELECT kind, name, value, valued_on FROM current_net_worth ORDER BY kind, name")
        if kind in (None, part["kind"])
    ]
    total, left_out = known_sum(kinds)
    result, name = f"{money(total)} {without(left_out)}".rstrip(), metric if kind else "net worth"
    steps = [
        f"{name} = the parts' values in the base currency = {worked_sum([part['value'] for part in parts])} = {result}",
        "For the rows behind a part, ask for its kind and name, and `value`.",
    ]
    return Explanation(f"{name}: {result}", steps, {"Parts": parts})


def sleeve(question: Question) -> Explanation:
    """The explanation of a sleeve's weight, band, status or the amount that rebalances it."""
    name = question.resolved("sleeve", "SELECT portfolio || '/' || sleeve FROM sleeve_allocation")
    metric = question.chosen(SLEEVE_METRICS, {"to_reach_the_target": "rebalance_amount", "weight": "actual"})
    portfolio, _, own_name = name.partition("/")
    [row] = question.rows("FROM sleeve_allocation WHERE portfolio = ? AND sleeve = ?", portfolio, own_name)
    [whole] = question.rows("SELECT invested_value FROM portfolio_summary WHERE portfolio = ?", portfolio)
    value, securities = money(row["value"]), money(whole["invested_value"])
    actual, target, lower, upper = (
        percent(row[column], signed=False) for column in ("actual", "target", "lower_band", "upper_band")
    )
    workings = {
        "actual": (f"the sleeve's value ÷ the securities' = {value} ÷ {securities}", actual),
        "target": ("as set in holdbook.toml", target),
        "band": ("the target ± its tolerance in holdbook.toml, not below 0", f"{lower} to {upper}"),
        "status": (f"where {actual} lies in the band", row["status"] or "unknown"),
        "rebalance_amount": (
            f"target × securities − value = {target} × {securities} − {term(value)}",
            money(row["rebalance_amount"], signed=True),
        ),
    }
    holdings = question.rows(
        """WITH RECURSIVE inside(sleeve) AS (
               SELECT $2 UNION SELECT part.sleeve FROM sleeve_allocation AS part JOIN inside ON parent = inside.sleeve
               WHERE portfolio = $1)
           SELECT sleeve, asset, name, market_value FROM sleeve_assets JOIN inside USING (sleeve)
           JOIN holdings USING (portfolio, asset) WHERE portfolio = $1 ORDER BY ALL""",
        *(portfolio, own_name),
    )
    return Explanation(
        f"{metric} of {name}: {workings[metric][1]}",
        [f"{figure} = {working} = {result}" for figure, (working, result) in workings.items()],
        {"Holdings": holdings},
        about={"portfolio": portfolio, "subject": own_name},
    )


ANSWERS = {
    **dict.fromkeys(("total_value", "invested_value", "cash", "cost_basis"), _total),
    **dict.fromkeys(("overvalued_share", "risky_share"), _status_share),
}
