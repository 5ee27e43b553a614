"""Chooses the explainer for each of a portfolio's figures."""

from pipelines.explain import changes, risk, totals
from pipelines.explain.explanation import Explanation, Question
from pipelines.explain.returns import PERIOD_METRICS, period_figure

ANSWERS = totals.ANSWERS | changes.ANSWERS | risk.ANSWERS
PORTFOLIO_METRICS = (*PERIOD_METRICS, *ANSWERS)
PRINTED_NAMES = {
    "gain": "absolute_return",
    **dict.fromkeys(("return", "money_weighted", "money_weighted_return"), "mwr"),
    **dict.fromkeys(("time_weighted", "time_weighted_return"), "twr"),
    "value": "total_value",
    **dict.fromkeys(("securities", "value_of_the_securities"), "invested_value"),
    "cash_in_the_value_above": "cash",
    "cost": "cost_basis",
    "overvalued": "overvalued_share",
    "risky": "risky_share",
    **dict.fromkeys(("paid_in", "paid_in_net"), "net_flows"),
    "net": "net_income",
    **dict.fromkeys(("interest_fees_and_taxes", "interest_fees_and_taxes_of_the_account_itself"), "account_income"),
    "benchmark": "benchmark_return",
    **dict.fromkeys(("deepest_fall", "drawdown"), "max_drawdown"),
}


def portfolio(question: Question) -> Explanation:
    """The explanation of one of a portfolio's figures."""
    name = question.resolved("portfolio", "SELECT portfolio FROM period_returns")
    metric = question.chosen(PORTFOLIO_METRICS, PRINTED_NAMES)
    if metric in PERIOD_METRICS:
        return period_figure(question, metric, name, {"portfolio": name})
    answer = ANSWERS[metric](question, name, metric)
    answer.about = {"portfolio": name}
    return answer
