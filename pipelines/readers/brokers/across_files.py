"""What only a broker's files together can settle: their accounts, their ISINs, and which export counts."""

import polars as pl

from pipelines.readers.brokers.common import IS_EVENT
from pipelines.readers.brokers.folders import DEFAULT_ACCOUNT
from pipelines.readers.brokers.lesser_exports import FOLDER, without_lesser_exports
from pipelines.readers.brokers.tickers import with_isins
from pipelines.readers.brokers.unofficial_exports import without_unofficial_repeats
from pipelines.readers.problems import FileProblem


def reconciled(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    problems = []
    for settle in (without_unofficial_repeats, _with_accounts, with_isins, without_lesser_exports):
        rows, found = settle(rows)
        problems += found
    return rows, problems


def _with_accounts(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The folder names the account, unless a broker's files in it name several."""
    reference = pl.col("account_ref")
    if "account_ref" not in rows or rows["account_ref"].drop_nulls().n_unique() < 2:
        return rows, []
    is_named = IS_EVENT | pl.col("stated_quantity").is_not_null()
    rows = rows.with_columns(is_shared=reference.filter(is_named).drop_nulls().n_unique().over(FOLDER) > 1)
    own = pl.when(account=DEFAULT_ACCOUNT).then(reference).otherwise(pl.format("{}/{}", "account", reference))
    problems = [
        FileProblem(label, "unnamed_account", "The file names no account, but others in its folder name several.")
        for label in rows.filter("is_shared", IS_EVENT, reference.is_null())["source_file"].unique()
    ]
    return rows.with_columns(account=pl.coalesce(pl.when("is_shared").then(own), "account")), problems
