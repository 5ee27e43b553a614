"""The ledger rows that open a history which starts later than its account."""

import polars as pl

from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.quantities import UNITS, with_split_factor
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import load, lookup, lookup_as_of
from metrics_core.instruments.tables import Assets
from metrics_core.ledger.tables import Legs
from metrics_core.reconcile.tables import BALANCES, DIFFERS, FIGURE, SAME_FIGURE, STATED, SUBJECT, Reconciliations
from metrics_core.schema import Frame, Lazy

OPENING_HEADER = "date,type,asset,quantity,amount,currency"
DIFFERENCE = pl.col("difference")
# A statement without an account is about its whole portfolio, which this stands for in joins.
ALL_ACCOUNTS = ""


def with_opening_rows(
    figures: Frame[Reconciliations],
    ledger_entries: Lazy[LedgerEntries],
    legs: Lazy[Legs],
    splits: Frame[Splits],
    assets: Frame[Assets],
) -> Frame[Reconciliations]:
    """The figures with an `opening_row` on each balance that exceeds the history when it is first stated."""
    if figures["agrees"].all():
        return figures
    figures_by_row = figures.with_row_index("row")
    # A statement's cash is 0 in an account without deposits, so its difference is not what is missing.
    short = figures_by_row.filter(
        pl.struct(SAME_FIGURE).is_first_distinct(),
        DIFFERS,
        DIFFERENCE < 0,
        FIGURE.is_in(BALANCES),
        (FIGURE == "position") | (pl.col("stated_in") == "export"),
    ).with_columns(pl.col("account").fill_null(ALL_ACCOUNTS))
    if short.is_empty():
        return figures
    is_concerned = pl.col("portfolio").is_in(short["portfolio"].implode())
    entries = _also_by_portfolio(load(ledger_entries.filter(is_concerned), *ACCOUNT, "date", status="counted"))
    starts = entries.group_by(ACCOUNT).agg(start=pl.col("date").min())
    # A name that the ledger does not know is more likely misspelt than late, unless an export itself gives it.
    short = (
        lookup(short, starts, ACCOUNT)
        .filter(pl.col("start").is_not_null() | (pl.col("stated_in") == "export"))
        .with_columns(eve=pl.min_horizontal("start", "date") - pl.duration(days=1))
    )
    deposits = short.filter(figure="cash").select(
        "row", opening_row=pl.format("{},deposit,,,{},{}", "eve", _cell(-DIFFERENCE.round(2)), "currency")
    )
    moves = load(legs.filter(is_concerned), *ACCOUNT, "asset", "date", "units", role="security")
    transfers = _transfers(short.filter(figure="position"), figures, _also_by_portfolio(moves), splits, assets)
    return Reconciliations.conform(lookup(figures_by_row.drop("opening_row"), pl.concat([deposits, transfers]), "row"))


def _transfers(
    short: pl.DataFrame, figures: pl.DataFrame, moves: pl.DataFrame, splits: Frame[Splits], assets: Frame[Assets]
) -> pl.DataFrame:
    """The `opening_row` for each position: the missing shares as they were on its `eve`, and their cost if known."""
    holding = [*ACCOUNT, "asset"]
    # Shares that were sold without being held are missing too, though they leave the position at 0.
    history = moves.sort("date", maintain_order=True).select(
        *holding, "date", net_units=UNITS.cum_sum().over(holding), has_sold=(UNITS < 0).cum_max().over(holding)
    )
    same_list = [*ACCOUNT, "subject", "date", "source_file"]
    costs = figures.filter(figure="cost").unique(same_list, keep="none")
    cost = pl.when(~pl.col("has_sold").fill_null(False), pl.col("cost") > 0).then(pl.col("cost").round(2))
    needs_quotes = SUBJECT.str.contains('[,"]')
    name = pl.when(needs_quotes).then(pl.format('"{}"', SUBJECT.str.replace_all('"', '""'))).otherwise(SUBJECT)
    return (
        short.with_columns(asset="subject")
        .pipe(lookup_as_of, history, holding)
        .pipe(lookup, costs.select(*same_list, cost=-DIFFERENCE, cost_currency="currency"), same_list)
        .pipe(lookup, assets.select("asset", "traded_currency"), "asset")
        .pipe(with_split_factor, splits)
        .with_columns(missing=STATED / pl.col("split_factor") - pl.col("net_units").fill_null(0.0), date="eve")
        .drop("split_factor")
        .pipe(with_split_factor, splits)
        .select(
            "row",
            opening_row=pl.format(
                "{},transfer_in,{},{},{},{}",
                *("eve", name, _cell(pl.col("missing") * pl.col("split_factor")), _cell(cost)),
                pl.coalesce("cost_currency", "traded_currency", pl.lit("")),
            ),
        )
    )


def _also_by_portfolio(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows under their own account, and again under `ALL_ACCOUNTS`."""
    return pl.concat([rows, rows.with_columns(account=pl.lit(ALL_ACCOUNTS))])


def _cell(number: pl.Expr) -> pl.Expr:
    """A number as a ledger file's cell, with all its digits; empty for NULL."""
    return number.round(8).cast(pl.String).str.strip_suffix(".0").fill_null("")
