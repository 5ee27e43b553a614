"""Explains the parts of a portfolio's change in value, and its income and charges."""

from pipelines.errors import HoldbookError
from pipelines.explain.explanation import SOURCE, Explanation, Question, Record, worked_sum
from pipelines.explain.returns import day_before_flows, flows_after, period_row
from pipelines.formatting import money, term

MEANINGS = {
    "net_flows": "the sum of the flows into the portfolio",
    "price_gain": "the change in prices, in the assets' own currencies and converted at the closing rates",
    "fx_gain": "the change in value that comes from exchange rates",
    "income": "dividends and interest, before withholding",
    "fees": "all fees",
    "taxes": "all taxes",
    "other": "the change that the other parts do not explain",
}
# The kinds of row that each figure adds up.
KINDS = {
    "income": ("dividend", "interest"),
    "fees": ("fee",),
    "taxes": ("tax",),
    **dict.fromkeys(("net_income", "account_income"), ("dividend", "interest", "fee", "tax")),
}
INCOME_AND_CHARGES = f"""
    SELECT date, type AS kind, asset, -amount AS amount, {SOURCE} FROM legs WHERE portfolio = $1 AND role = 'income'
    UNION ALL SELECT date, kind, asset, -amount, {SOURCE} FROM charges WHERE portfolio = $1 ORDER BY date, source"""


def _change(question: Question, name: str, metric: str) -> Explanation:
    """One part of the change in value over a period."""
    if question.is_calendar_period and metric in KINDS:
        return _income(question, name, metric)
    row = period_row(question, "value_changes", name)
    after = day_before_flows(period_row(question, "period_returns", name))
    result = money(row[metric], signed=True)
    parts = ["start_value", *MEANINGS]
    steps = [
        f"The period runs from {row['start_date']}, on the {question.basis} basis.",
        f"{metric} = {MEANINGS[metric]} = {result}",
        f"end value = {' + '.join(parts)}",
        f"          = {' + '.join(term(money(row[part])) for part in parts)} = {money(row['end_value'])}",
    ]
    if metric in KINDS:
        title, rows = (
            "Rows",
            [
                found
                for found in _rows(question, name, metric)
                if found["date"] > after
                and (question.basis == "account" or (question.basis == "total" and found["asset"]))
            ],
        )
    else:
        title, rows = (
            "Flows, positive into the portfolio",
            flows_after(question, name, after),
        )
    return Explanation(f"{metric} of {name}, {question.period}: {result}", steps, {title: rows}, is_for_period=True)


def _income(question: Question, name: str, metric: str) -> Explanation:
    """Income and charges in a calendar year or month, or since the start."""
    if question.period != "ALL" and not question.is_calendar_period:
        raise HoldbookError(f"{metric} is for a calendar year or month, such as --period 2025, or for ALL.")
    prefix, is_account = question.period if question.is_calendar_period else "", metric == "account_income"
    column = {"income": "dividends + interest", "account_income": "net_income"}.get(metric, metric)
    [total] = question.rows(
        f"""SELECT CASE WHEN count({column}) = count(*) THEN coalesce(sum({column}), 0) END AS amount
            FROM monthly_income WHERE portfolio = ? AND starts_with(month::VARCHAR, ?) AND (asset IS NULL OR NOT ?)""",
        *(name, prefix, is_account),
    )
    rows = [
        row | {"amount": -row["amount"]} if metric in ("fees", "taxes") and row["amount"] else row
        for row in _rows(question, name, metric)
        if str(row["date"]).startswith(prefix) and not (is_account and row["asset"])
    ]
    words = MEANINGS.get(metric, "income − fees − taxes" + (" that belong to no asset" if is_account else ""))
    result = money(total["amount"])
    step = f"{metric} = {words} = {worked_sum([row['amount'] for row in rows])} = {result}"
    return Explanation(f"{metric} of {name}, {question.period}: {result}", [step], {"Rows": rows}, is_for_period=True)


def _rows(question: Question, name: str, metric: str) -> list[Record]:
    """The portfolio's rows of the kinds that the figure adds up, with charges negative."""
    return [row for row in question.rows(INCOME_AND_CHARGES, name) if row["kind"] in KINDS[metric]]


ANSWERS = {**dict.fromkeys(MEANINGS, _change), **dict.fromkeys(("net_income", "account_income"), _income)}
