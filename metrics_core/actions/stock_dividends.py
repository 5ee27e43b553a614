"""Stock dividends, which a broker books as free shares and a price source reports as a split. They count once.

Free shares are the split's if they are as many as it adds, and come from `SAME_EVENT_DAYS` before it to
`LATEST_DELIVERY_DAYS` after. `odd_split` warns if they come in parts or late, and of free shares that count beside a
split, unless the split has its own row and adds another number.
"""

import polars as pl

from metrics_core.actions.entitlements import ENTRY, moves_of, with_entitled_units
from metrics_core.actions.matching import IS_FREE, is_in_delivery_window, is_near, same_event_number
from metrics_core.actions.tables import Splits
from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import SAME_SHARES, UNITS, to_shares, with_opening_units
from metrics_core.entries.tables import EVENT_KIND, QUANTITY
from metrics_core.frames import lookup, lookup_as_of
from metrics_core.schema import Frame

IS_TYPED_STOCK_DIVIDEND = (pl.col("authority") == "typed") & (EVENT_KIND == "stock_dividend")
# Beside the fraction of a share that is paid out, those of earlier years add up.
RELATIVE_TOLERANCE = 0.02
ACCOUNT_SPLIT = [*HOLDING, "date"]
RECEIVED, DUE, ENTRIES = pl.col("received"), pl.col("due"), pl.col(ENTRY)
# Price sources cut a ratio off after three decimals.
SHARES_TOLERANCE = DUE * (RELATIVE_TOLERANCE + 1e-3 / (pl.col("ratio") - 1)) + SAME_SHARES
# Whole shares may be rounded either way, but a small fraction is paid out.
MATCHES_SHARES_DUE = (
    pl.when(RECEIVED.round() == RECEIVED)
    .then((DUE >= 0.5) & ((RECEIVED - DUE).abs() < 1 + SHARES_TOLERANCE))
    .otherwise((RECEIVED - DUE).abs() <= SHARES_TOLERANCE)
)


def with_stock_dividends(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """The rows, with free shares that a split of their asset has already added turned into reports of that split.

    Free shares that stay beside a split, although they may repeat it, get its `split_date` and `shares_due`.
    """
    if not rows.select(IS_FREE.any()).item():
        return rows
    rows = _as_reports_of_splits(rows, _typed_matches(rows, splits))
    rows = _as_reports_of_splits(rows, _matches_by_quantity(rows, splits))
    return _with_dividend_ratios(rows.update(_possible_repeats(rows, splits), on=ENTRY))


def _as_reports_of_splits(rows: pl.DataFrame, matches: pl.DataFrame) -> pl.DataFrame:
    if matches.is_empty():
        return rows
    return rows.update(
        matches.select(
            ENTRY,
            type=pl.lit("split"),
            event_kind=pl.lit("stock_dividend"),
            split_ratio="ratio",
            effective_date="date",
            shares_stated="received",
            quantity=0.0,
            units=0.0,
        ),
        on=ENTRY,
    )


def _typed_matches(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Each typed stock dividend with the split that lies near it, however many shares that would add."""
    increases = splits.filter(pl.col("ratio") > 1).select("asset", "date", "ratio", split_date="date")
    return (
        rows.filter(IS_TYPED_STOCK_DIVIDEND)
        .select(ENTRY, *HOLDING, "date", QUANTITY)
        .pipe(lookup_as_of, increases, ["asset"], strategy="nearest")
        .filter(is_near("split_date"))
        .select(ENTRY, "ratio", date="split_date", received=QUANTITY.sum().over(*HOLDING, "split_date"))
    )


def _matches_by_quantity(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Each free row with the split that adds about as many shares as it, or it and its like, brought."""
    free = _free_rows_by_split(rows, splits)
    deliveries = _possible_deliveries(_without_separate_grants(free, rows)) if free.height else free
    if deliveries.is_empty():
        return deliveries
    moves = moves_of(rows).join(deliveries, on=HOLDING, how="semi")
    matches = []
    # Each pass settles every holding's next split, since what is due depends on what the earlier ones took.
    while deliveries.height:
        is_next = pl.col("date") == pl.col("date").min().over(HOLDING)
        taken = (
            _with_due(deliveries.filter(is_next), moves)
            .filter(DUE > 0, MATCHES_SHARES_DUE)
            .sort("delivered_on", (RECEIVED - DUE).abs(), ENTRIES.list.first(), ENTRIES.list.len())
            .unique(HOLDING, keep="first")
            .select(ENTRY, "ratio", "date", RECEIVED)
            .explode(ENTRY)
        )
        matches.append(taken)
        moves = moves.join(taken, on=ENTRY, how="anti")
        is_taken = pl.element().is_in(taken[ENTRY].implode())
        deliveries = deliveries.filter(~is_next, ~ENTRIES.list.eval(is_taken).list.any())
    return pl.concat(matches)


def _possible_repeats(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Free shares that count beside a split: they are as many as it adds, or the account has no other sign of it."""
    free = _free_rows_by_split(rows, splits)
    if free.is_empty():
        return rows.select(ENTRY).clear()
    deliveries = _possible_deliveries(free)
    reported = (
        rows.filter(type="split")
        .select(*HOLDING, reported_on="date")
        .join(deliveries, on=HOLDING)
        .filter(is_in_delivery_window("reported_on"))
    )
    return (
        _with_due(deliveries, moves_of(rows).join(deliveries, on=HOLDING, how="semi"))
        .pipe(lookup, reported.select(*ACCOUNT_SPLIT, is_reported=True).unique(), ACCOUNT_SPLIT)
        .filter(DUE > 0, MATCHES_SHARES_DUE | pl.col("is_reported").is_null())
        .sort("delivered_on", -RECEIVED, ENTRIES.list.first())
        .unique(ACCOUNT_SPLIT, keep="first", maintain_order=True)
        .select(ENTRIES.list.first(), split_date="date", shares_due=DUE, shares_stated=RECEIVED)
        .unique(ENTRY, keep="first")
    )


def _with_dividend_ratios(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with the `ratio` of each stock dividend that is no split. One on no holding is plain free shares."""
    dividends = rows.filter(IS_FREE, EVENT_KIND == "stock_dividend")
    if dividends.is_empty():
        return rows
    entitled, moves = pl.col("entitled"), moves_of(rows)
    return rows.update(
        with_entitled_units(dividends, moves, without=dividends)
        .with_columns(effective_date=_first_booking_dates(dividends, moves))
        .select(
            *(ENTRY, "effective_date"),
            ratio=pl.when(entitled > 0).then(1 + UNITS.sum().over(ACCOUNT_SPLIT) / entitled),
            event_kind=pl.when(entitled == 0).then(pl.lit("free_shares")),
        ),
        on=ENTRY,
    )


def _first_booking_dates(dividends: pl.DataFrame, moves: pl.DataFrame) -> pl.Series:
    """Each stock dividend's date, or the earlier one on which another account of the portfolio booked it.

    Between the two, the portfolio's average cost would mix old shares and new.
    """
    once_per_account = (pl.col("date").n_unique().over("event", "account") == 1).alias("once_per_account")
    events = (
        dividends.sort(*POSITION, "date")
        .with_columns(event=same_event_number(*POSITION))
        .with_columns(once_per_account, own_date="date", date=pl.col("date").min().over("event"))
        .pipe(with_opening_units, moves)
        .sort(ENTRY)
    )
    is_shared = pl.col("once_per_account").all().over("event") & (pl.col("opening") > 0)
    return events.select(pl.when(is_shared).then("date").otherwise("own_date")).to_series()


def _free_rows_by_split(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Each free row, once for each split of its asset that could have brought it."""
    return (
        rows.filter(IS_FREE)
        .select(*HOLDING, ENTRY, "source_file", received="quantity", delivered_on="date")
        .join(splits.filter(pl.col("ratio") > 1).select("asset", "date", "ratio", "split_factor"), on="asset")
        .filter(is_in_delivery_window("delivered_on"))
    )


def _without_separate_grants(free: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The free rows, less those beside a split that the broker has booked, and less regular grants.

    A bare ratio in another file is no booking, but the user's note on the same event. A regular grant is a number of
    shares that also comes far from any split.
    """
    grants = rows.filter(IS_FREE).join(free, on=ENTRY, how="anti").select(*HOLDING, received="quantity")
    booked = free.join(rows.filter(type="split"), on=HOLDING, suffix="_booked").filter(
        is_near("date_booked"),
        pl.col("shares_stated").is_not_null() | (pl.col("source_file") == pl.col("source_file_booked")),
    )
    return free.join(booked, on=ACCOUNT_SPLIT, how="anti").join(grants, on=grants.columns, how="anti")


def _possible_deliveries(free: pl.DataFrame) -> pl.DataFrame:
    """What may be a split's shares: each free row alone, each day's rows together, and all of them up to a day."""
    split = [*ACCOUNT_SPLIT, "ratio", "split_factor"]
    day = [*split, "delivered_on"]
    so_far = (
        free.select(day).unique().join(free, on=split).filter(pl.col("delivered_on_right") <= pl.col("delivered_on"))
    )
    sums = [rows.group_by(day).agg(ENTRIES.sort(), RECEIVED.sort().sum().round(10)) for rows in (free, so_far)]
    return pl.concat([free.select(*day, pl.concat_list(ENTRIES), RECEIVED), *sums])


def _with_due(deliveries: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """The deliveries with the shares `due` from their split. They earn none themselves, even if they came before it."""
    ratio = pl.col("ratio")
    own = pl.when(pl.col("delivered_on") < pl.col("date")).then(RECEIVED * ratio / pl.col("split_factor")).otherwise(0)
    return with_opening_units(deliveries, moves).with_columns(
        due=to_shares((pl.col("opening") - own) * (1 - 1 / ratio))
    )
