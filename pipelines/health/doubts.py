"""Decides which of a portfolio's figures its errors touch, and when they leave its returns meaningless."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import duckdb

from pipelines.formatting import counted, listed, money
from pipelines.health.issues import Issue

Figure = Literal["quantity", "price", "value", "cost", "return", "income", "cash"]
BOOKED: tuple[Figure, ...] = ("quantity", "value", "cost", "return", "income", "cash")
PRICED: tuple[Figure, ...] = ("price", "value", "return")
# The figures that an error of each kind touches. Any other kind means that rows are missing or wrong: `BOOKED`.
TOUCHED: dict[str, tuple[Figure, ...]] = {
    "oversold": ("cost", "return"),
    "missing_cost": ("cost",),
    "unknown_lot": ("cost",),
    "missing_price": PRICED,
    "adjusted_prices": ("return",),
    "missing_fx": ("value", "cost", "return", "cash"),
    "split_mismatch": ("quantity", "value", "return"),
    "odd_split": ("quantity", "value", "return"),
    "unvalued_position": ("value", "return"),
}
# Returns are withheld where errors concern more than this share of a portfolio's money, or of its rows.
MATERIAL_SHARE = 0.1
# These leave a return unknown rather than wrong.
LEAVE_UNKNOWN = ("missing_price", "missing_fx")
WRONG_BECAUSE = {"oversold": "sales of shares never bought", "income_without_holding": "income from shares never held"}
# The size of each portfolio that has a return to withhold.
SIZES = """
    SELECT portfolio, capital, transactions
    FROM (SELECT portfolio, greatest(max(invested_value), max(cost_basis)) AS capital FROM daily_portfolio GROUP BY ALL)
    JOIN (SELECT portfolio, count(*) AS transactions FROM transactions GROUP BY ALL) USING (portfolio)
    SEMI JOIN (FROM period_returns WHERE basis = 'total' AND period = 'ALL' AND coalesce(mwr, twr) IS NOT NULL)
    USING (portfolio)"""


@dataclass
class Doubts:
    """The errors that concern one portfolio."""

    errors: list[Issue] = field(default_factory=list)
    # Why its returns since the start are not to be shown as a headline, if they are not.
    withheld: str | None = None

    def touch(self, *figures: Figure, asset: str | None = None, since: date | None = None) -> bool:
        """Whether an error touches one of these figures: of one `asset` or in total, from `since` or ever."""
        return any(
            not set(figures).isdisjoint(_touched(error))
            and (asset is None or _may_concern(error, asset))
            and (since is None or error.until is None or since <= error.until)
            for error in self.errors
        )

    def unknown_because(self) -> str:
        """Why returns are unknown, such as `no price for A`; empty if no error says."""
        currencies = [error.label for error in self.errors if error.kind == "missing_fx"]
        # Shares that were sent away without ever being bought may have no price, though they were never held.
        assets = dict.fromkeys(
            error.asset_name or error.label
            for error in self.errors
            if error.kind == "missing_price" or (error.kind == "oversold" and error.amount is None and not currencies)
        )
        missing = {"no price for": list(assets), "no exchange rate for": currencies}
        return "; ".join(f"{words} {listed(names)}" for words, names in missing.items() if names)


def portfolio_doubts(
    warehouse: duckdb.DuckDBPyConnection, issues: list[Issue], portfolios: Iterable[str]
) -> dict[str, Doubts]:
    """The doubts about each of the portfolios."""
    doubts = {name: Doubts() for name in portfolios}
    distorting = defaultdict(list)
    for issue in issues:
        # Income without its holding is only a warning, because the value and the gain are right. The return is not.
        if issue.severity != "error" and issue.kind != "income_without_holding":
            continue
        concerned = doubts if issue.is_unread_shared_input else [issue.portfolio] if issue.portfolio else issue.amounts
        for name in concerned:
            if name is None or name not in doubts:
                continue
            if issue.severity == "error":
                doubts[name].errors.append(issue)
            if "return" in _touched(issue) and issue.kind not in LEAVE_UNKNOWN and not _is_about_cash(issue):
                distorting[name].append(issue)
    for name, capital, transactions in warehouse.execute(SIZES).fetchall() if distorting else ():
        if name in distorting:
            doubts[name].withheld = _reason_to_withhold(name, distorting[name], capital, transactions)
    return doubts


def _reason_to_withhold(portfolio: str, issues: list[Issue], capital: float | None, transactions: int) -> str | None:
    """The reason, if the issues concern a material share of the portfolio's highest value or of its rows."""
    amounts: dict[str, float] = defaultdict(float)
    for (kind, _), amount in {(issue.kind, issue.subject): issue.amounts.get(portfolio) for issue in issues}.items():
        amounts[kind] += amount or 0.0
    total = sum(amounts.values())
    if capital is not None and total > MATERIAL_SHARE * capital:
        what = listed([WRONG_BECAUSE.get(kind, f"{kind} errors") for kind, amount in amounts.items() if amount])
        return f"{money(total)} in {what}, against securities of at most {money(capital)}"
    rejected = sum(issue.kind == "rejected_row" and issue.portfolio == portfolio for issue in issues)
    if rejected > MATERIAL_SHARE * (rejected + transactions):
        return f"{rejected:,} of its {counted(rejected + transactions, 'row')} could not be read"
    return None


def _is_about_cash(issue: Issue) -> bool:
    return issue.kind == "statement_mismatch" and not issue.is_about_asset


def _touched(issue: Issue) -> tuple[Figure, ...]:
    if issue.is_unread_shared_input:
        return PRICED
    if issue.kind == "statement_mismatch":
        return ("value", "cash") if _is_about_cash(issue) else ("quantity", "value", "cost", "return")
    return TOUCHED.get(issue.kind, BOOKED)


def _may_concern(error: Issue, asset: str) -> bool:
    """Whether the error is about the asset, or could be: nothing tells which asset an unread row is about."""
    if error.is_about_asset:
        return error.subject == asset
    # What needs a missing rate is unknown, and so shows no figure to mark.
    return not (_is_about_cash(error) or error.kind in ("missing_fx", "unvalued_position"))
