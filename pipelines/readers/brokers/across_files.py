"""What only a broker's files together can settle: their accounts, their ISINs, and which export counts."""

import polars as pl

from metrics_core.frames import lookup, lookup_as_of
from metrics_core.inputs import NON_EVENT
from metrics_core.ledger.assets import SHARE_MOVES
from pipelines.readers.brokers import ibkr_history
from pipelines.readers.problems import FileProblem

DEFAULT_ACCOUNT = "default"
FOLDER = ["portfolio", "account", "broker"]
# Unlike charges, every export gives these as rows of their own.
WHOLE_AMOUNTS = ["deposit", "withdrawal", "dividend"]
IS_EVENT = pl.col("problem").is_null() & (pl.col("type") != NON_EVENT)


def reconciled(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    rows, unnamed = _with_accounts(rows)
    rows, conflicts = _without_lesser_exports(_with_isins(rows))
    return rows, [*unnamed, *conflicts]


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


def _with_isins(rows: pl.DataFrame) -> pl.DataFrame:
    """A row with only a ticker would become a second asset beside the same ticker's ISIN.

    An ISIN can change, so the next row that has both decides, else the latest, else the export's list of instruments.
    """
    key, isin = ["portfolio", "broker", "ticker"], pl.col("isin")
    named = rows.filter(pl.col("problem").is_null()).drop_nulls(["isin", "ticker"])
    if named.is_empty():
        return rows
    # Shares that are handed in had their ISIN up to the day before.
    is_old = pl.col("exchange").is_not_null() & (pl.col("quantity") < 0)
    dated = named.filter(IS_EVENT).select(*key, "isin", date=pl.col("date") - pl.duration(days=is_old.cast(pl.Int32)))
    listed = named.select(*key, listed=isin).unique().unique(key, keep="none")
    numbered = rows.with_row_index("place")
    found = (
        numbered.filter(isin.is_null(), pl.col("ticker").is_not_null(), pl.col("date").is_not_null())
        .select("place", *key, "date")
        .pipe(lookup_as_of, dated.rename({"isin": "next"}), key, strategy="forward")
        .pipe(lookup_as_of, dated.rename({"isin": "latest"}), key)
        .pipe(lookup, listed, key)
        .select("place", found=pl.coalesce("next", "latest", "listed"))
    )
    return lookup(numbered, found, "place").with_columns(isin=pl.coalesce(isin, "found"))


def _without_lesser_exports(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """A broker's exports cut an event into different rows, so per day, asset and type the fullest format counts."""
    if rows.select("broker", "precedence").unique()["broker"].is_unique().all():
        return rows, []
    event = [*FOLDER, "date", "type", "security"]
    is_move = pl.col("type").is_in(SHARE_MOVES)
    size = pl.when(is_move).then("quantity").otherwise("amount_native").filter(IS_EVENT).sum().abs()
    rank = pl.when(IS_EVENT).then("precedence")
    rows = (
        rows.with_columns(security=pl.coalesce("isin", "ticker", "instrument"))
        .with_columns(
            is_lesser=(rank > rank.min().over(event)).fill_null(False),
            size=pl.when(IS_EVENT).then(size.over(*event, "source_file")),
        )
        .with_columns(counted_size=pl.col("size").filter(~pl.col("is_lesser")).max().over(event))
    )
    is_comparable = is_move | (pl.col("type").is_in(WHOLE_AMOUNTS) & (pl.col("currency").n_unique().over(event) == 1))
    missed = rows.filter("is_lesser", is_comparable, pl.col("size") > pl.col("counted_size") + 1e-6)
    problems = [
        FileProblem(
            row["source_file"],
            "conflicting_exports",
            f"On {row['date']} this file has a {row['type']} of {row['size']:g} {row['security'] or row['currency']}, "
            f"but the broker's fuller export, which counts, has only {row['counted_size']:g}.",
            "Export that one again, up to a later day.",
            row["source_line"],
        )
        for row in missed.unique(event, keep="first").iter_rows(named=True)
    ]
    problems += _unmixable(rows)
    is_lesser = pl.col("is_lesser")
    return rows.with_columns(
        pl.when(~is_lesser).then(pl.col("amount_native", "exchange")),
        *(
            pl.when(is_lesser).then(0.0).otherwise(name).alias(name)
            for name in ("quantity", "fee_native", "tax_native")
        ),
        type=pl.when(is_lesser).then(pl.lit(NON_EVENT)).otherwise("type"),
        non_event_kind=pl.when(is_lesser).then(pl.lit("in_other_export")).otherwise("non_event_kind"),
    ), problems


def _unmixable(rows: pl.DataFrame) -> list[FileProblem]:
    """One export has every amount converted and the others do not, so together their cash is right in no currency."""
    is_converted = pl.col("format") == ibkr_history.LAYOUT.name
    mixed = rows.filter(IS_EVENT).filter(is_converted, (~is_converted).any().over(FOLDER))
    return [
        FileProblem(
            label,
            "conflicting_exports",
            "A Transaction History cannot be combined with the same account's statements or Flex Queries: "
            "cash, and what currencies gained, would be wrong.",
            "Keep one kind of export for the whole history, best the Activity Statement.",
        )
        for label in mixed["source_file"].unique(maintain_order=True)
    ]
