"""Rules for the cells that booking leaves out, although they could be shares or cash that moved."""

import polars as pl

from metrics_core.transaction_types import EXTERNAL_CASH, INCOME
from pipelines.readers.brokers.normalise.activities import QUANTITY
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND, MEANING
from pipelines.readers.tabular.table import Rule

_SHARES_LEFT_OUT = (
    pl.format('Only the cash of this "{}" counts, not its quantity of {}.', "operation", QUANTITY),
    "If shares moved too, enter that in a ledger file in the same folder. Otherwise empty the cell.",
)


def shares_on_deposit(asset: pl.Expr) -> Rule:
    """A rule for a deposit or withdrawal that has an asset and a quantity, as if it were paid in shares."""
    return MEANING.is_in(["cash", *EXTERNAL_CASH]) & asset.is_not_null() & (QUANTITY != 0), *_SHARES_LEFT_OUT


# These two are for formats whose quantity is always a change in shares, and whose amount is always cash.
SHARES_ON_CASH_ROW: Rule = (
    MEANING.is_in(["cash", "fee", "tax", *EXTERNAL_CASH, *INCOME])
    & EVENT_KIND.ne_missing("cash_in_lieu")
    & pl.col("ticker").is_not_null()
    & (QUANTITY != 0),
    *_SHARES_LEFT_OUT,
)
CASH_FOR_FREE_SHARES: Rule = (
    MEANING.is_in(["free_shares", "shares_added"]) & (pl.col("cash") * QUANTITY < 0),
    pl.format('Only the shares of this "{}" count, not its amount of {}.', "operation", "cash"),
    "If cash moved too, enter that in a ledger file in the same folder. Otherwise empty the cell.",
)
