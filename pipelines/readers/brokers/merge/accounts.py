"""Splits a folder into accounts, where a broker's files in it name several."""

import polars as pl

from pipelines.readers.brokers.folders import DEFAULT_ACCOUNT
from pipelines.readers.brokers.normalise.non_events import IS_EVENT
from pipelines.readers.problems import FileProblem

# The files of one broker in one account.
BROKER_ACCOUNT = ["portfolio", "account", "broker"]


def with_accounts(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows with their final `account`, and a problem for each file that should name its account but does not."""
    reference = pl.col("account_ref")
    if rows["account_ref"].drop_nulls().n_unique() < 2:
        return rows, []
    counts = IS_EVENT | pl.col("stated_quantity").is_not_null()
    rows = rows.with_columns(
        has_several_accounts=reference.filter(counts).drop_nulls().n_unique().over(BROKER_ACCOUNT) > 1
    )
    own = pl.when(account=DEFAULT_ACCOUNT).then(reference).otherwise(pl.format("{}/{}", "account", reference))
    problems = [
        FileProblem(label, "unnamed_account", "The file names no account, but others in its folder name several.")
        for label in rows.filter("has_several_accounts", IS_EVENT, reference.is_null())["source_file"].unique()
    ]
    return rows.with_columns(account=pl.coalesce(pl.when("has_several_accounts").then(own), "account")), problems
