"""Income, charges and quantities that look mistyped. Only ledgers and mapped files are judged, as people type those."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.keys import ACCOUNT, HOLDING, POSITION
from metrics_core.entries.quantities import with_closing_units
from metrics_core.entries.tables import EVENT_KIND, TYPE, LedgerEntries
from metrics_core.frames import SOURCE, days_between, lookup, lookup_as_of, lookup_daily
from metrics_core.issues import figure, issues, once_per, share
from metrics_core.issues.causes import SLIP_FACTOR, is_about, is_hundredfold, likeliest_cause
from metrics_core.ledger.tables import Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.checks.plausibility import TRADE_GAP
from metrics_core.schema import Frame
from metrics_core.transaction_types import EXTERNAL_CASH, INCOME

# The largest ordinary shares: of a holding's value for one payment, of a trade for its fee, of income for its tax.
MAX_PAYMENT, MAX_FEE, MAX_TAX = 0.2, 0.1, 0.7
# A minimum fee can be most of a small trade. This is in the base currency.
LARGEST_MINIMUM_FEE = 50
# A dividend is paid on the shares that were held up to this many days before, and is corrected within half as many.
PAYMENT_DELAY_DAYS = 90
TAX_WITHIN_DAYS = 7
AMOUNT, FEE, TAX = pl.col("amount_native"), pl.col("fee_native"), pl.col("tax_native")
DECIMAL_MARK = "A decimal mark may be missing."
COLUMNS = [*HOLDING, *SOURCE, "date", "type", "event_kind", "currency", "fx_rate", "amount_base", "order_ref"]


def hand_kept_files(ledger_entries: Frame[LedgerEntries]) -> pl.Series:
    """The files that are ledgers, or are read through a mapping."""
    return ledger_entries.select("source_file", "is_hand_kept").filter("is_hand_kept")["source_file"].unique()


def slip_issues(
    files: pl.Series,
    ledger_entries: Frame[LedgerEntries],
    transactions: Frame[Transactions],
    position_changes: Frame[PositionChanges],
    daily_prices: Frame[DailyPrices],
) -> Iterator[pl.DataFrame]:
    """Issues for the rows of these files whose money is out of proportion or negative, or whose shares are not held."""
    if files.is_empty():
        return
    everything = transactions.select(*COLUMNS, AMOUNT, FEE, TAX)
    is_judged = pl.col("source_file").is_in(files.implode())
    yield _large_charges(everything.filter(_charges_are_large()).filter(is_judged))
    yield from _unusual_sums(everything, is_judged)
    yield from _multiples_of_regular_amounts(everything.filter(TYPE.is_in(EXTERNAL_CASH)).filter(is_judged))
    payments = everything.filter(EVENT_KIND.is_in([*INCOME, "fee", "tax"])).filter(is_judged)
    if payments.is_empty():
        return
    market = daily_prices.select("asset", "date", "share_value", "split_factor")
    yield _large_payments(payments.filter(TYPE != "tax").drop_nulls("asset"), position_changes, market)
    yield from _large_account_payments(payments.filter(TYPE != "tax", pl.col("asset").is_null()), everything)
    yield from _large_tax_rows(payments, everything)
    yield from _unmatched_reversals(payments, everything)
    if (quantities := ledger_entries.select(*SOURCE, "unbooked_quantity").drop_nulls()).height:
        yield _unbooked_shares(payments.drop_nulls("asset").join(quantities, on=SOURCE), transactions, market)


def _tax_is_large(tax: pl.Expr, income: pl.Expr) -> pl.Expr:
    # Rounding can make the tax on a few cents as large as they are.
    return (income > 0) & (tax > MAX_TAX * income) & (tax >= 1)


def _charges_are_large() -> pl.Expr:
    fee = FEE + pl.when(TYPE == "buy").then(TAX).otherwise(0.0)
    fee_is_large = (AMOUNT > 0) & (fee >= MAX_FEE * AMOUNT) & (fee * pl.col("fx_rate") > LARGEST_MINIMUM_FEE)
    return ~TYPE.is_in(["fee", "tax"]) & (fee_is_large | _tax_is_large(TAX, AMOUNT))


def _large_charges(rows: pl.DataFrame) -> pl.DataFrame:
    """Issues for rows whose own fee or tax is out of proportion to their amount."""
    return _slips(
        rows,
        pl.format(
            f"The {{}} of {{}} {{}} on {{}} has fees and taxes of {{}}. {DECIMAL_MARK}",
            *("type", figure(AMOUNT), "currency", "date", figure(FEE + TAX)),
        ),
    )


def _unusual_sums(transactions: pl.DataFrame, is_judged: pl.Expr) -> Iterator[pl.DataFrame]:
    """Issues for a trade's fee, or an account's interest or fee, that is about 100 or 1,000 times the usual one."""
    is_trade = TYPE.is_in(["buy", "sell"])
    is_of_account = TYPE.is_in(["interest", "fee"]) & pl.col("asset").is_null()
    paid = pl.when(is_trade).then(FEE).when(is_of_account).then(AMOUNT)
    is_large = (paid * pl.col("fx_rate") > LARGEST_MINIMUM_FEE) & ~_charges_are_large()
    files = transactions.filter(is_large).filter(is_judged)["source_file"]
    if files.is_empty():
        return
    what = pl.when(is_trade).then(pl.lit("trade's fee")).otherwise(TYPE)
    same = ["source_file", "currency", "what"]
    usual, rate = pl.col("usual"), paid / AMOUNT
    yield _slips(
        transactions.filter(pl.col("source_file").is_in(files.implode()), paid > 0)
        .with_columns(what=what)
        .with_columns(usual=_lower_median(paid).over(same), usual_rate=_lower_median(rate).over(same))
        # A commission grows with its trade.
        .filter(is_large, is_hundredfold(paid, usual, 1.25), ~is_trade | (rate > 10 * pl.col("usual_rate"))),
        pl.format(
            "The {} on {} is {} {}, against a usual {}.{}",
            *("what", "date", figure(paid), "currency", figure(usual), likeliest_cause(paid / usual)),
        ),
    )


def _lower_median(values: pl.Expr) -> pl.Expr:
    """The median, but the smaller of two middle values, so that one of two can stand out."""
    return values.quantile(0.5, "lower")


def _large_payments(rows: pl.DataFrame, position_changes: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """Issues for an asset's income or fees that are out of proportion to its value, or to its other payments."""
    # The most that was ever held allows for a sale between the ex-date and the payment.
    held = position_changes.select(*POSITION, "date", most_held=pl.col("quantity_held").cum_max().over(POSITION))
    value, part = pl.col("most_held") * pl.col("share_value"), pl.col("part")
    is_income, usual = TYPE != "fee", pl.col("usual")
    # Other small payments are usually corrections.
    is_hundredth = (TYPE == "dividend") & is_hundredfold(usual, part, 1.2)
    # A single other payment may be a small correction, which says little about what is usual.
    has_peers = pl.len().over(*POSITION, "type") > 2
    is_multiple = (has_peers & (part >= SLIP_FACTOR * usual)) | is_hundredfold(part, usual, 1.5)
    cause = pl.when(is_hundredth).then(likeliest_cause(part / usual)).otherwise(pl.lit(f" {DECIMAL_MARK}"))
    others = pl.when(part <= MAX_PAYMENT).then(pl.format(", against a usual {}", share(usual))).otherwise(pl.lit(""))
    return _slips(
        lookup_as_of(rows, held, POSITION)
        .pipe(lookup_daily, market, "asset")
        .with_columns(part=pl.col("amount_base") / value)
        .filter(part > 0, part.is_finite(), is_income | (pl.col("amount_base") > LARGEST_MINIMUM_FEE))
        .with_columns(usual=_lower_median(part).over(*POSITION, "type"))
        .filter((part > MAX_PAYMENT) | is_multiple | is_hundredth),
        pl.format(
            "The {} of {} {} on {} is {} of what the shares of {} are worth{}.{}",
            *("type", figure(AMOUNT), "currency", "date", share(part), "asset", others, cause),
        ),
    )


def _large_account_payments(rows: pl.DataFrame, transactions: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for interest and fees of no asset that are out of proportion to all that the portfolio ever put in."""
    amount = pl.col("amount_base")
    if (rows := rows.filter(amount > LARGEST_MINIMUM_FEE)).is_empty():
        return
    capital = transactions.group_by("portfolio").agg(capital=_capital())
    part = amount / pl.col("capital")
    yield _slips(
        lookup(rows, capital, "portfolio").filter(part.is_finite(), part > MAX_PAYMENT),
        pl.format(
            f"The {{}} of {{}} {{}} on {{}} is {{}} of all the money that was put in. {DECIMAL_MARK}",
            *("type", figure(AMOUNT), "currency", "date", share(part)),
        ),
    )


def _capital() -> pl.Expr:
    """All the money that was put in: the deposits, or the purchases if they are more."""
    amount = pl.col("amount_base")
    return pl.max_horizontal(amount.filter(TYPE.is_in(types)).sum() for types in (["deposit"], ["buy", "transfer_in"]))


def _large_tax_rows(payments: pl.DataFrame, transactions: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for taxes on rows of their own that are out of proportion to what they could be levied on.

    That is their asset's income and trades of those days, else all that the portfolio received and put in.
    """
    if "tax" not in payments["type"]:
        return
    owner = [*HOLDING, "currency"]
    taxable = (
        transactions.filter(TYPE.is_in([*INCOME, "buy", "sell"]))
        .group_by(*owner, "date")
        .agg(taxable=AMOUNT.sum(), taxable_on=pl.col("date").first())
    )
    is_near = days_between(pl.col("taxable_on"), pl.col("date")).abs() <= TAX_WITHIN_DAYS
    taxes = lookup_as_of(payments.filter(type="tax"), taxable, owner, strategy="nearest")
    amount = pl.col("amount_base")
    if (others := taxes.filter(~is_near.fill_null(False), amount > LARGEST_MINIMUM_FEE)).height:
        received = amount.filter(TYPE.is_in([*INCOME, "sell"])).sum()
        limits = transactions.group_by("portfolio").agg(received=received, capital=_capital())
        yield _slips(
            lookup(others, limits, "portfolio").filter(
                pl.col("capital") > 0, amount > pl.col("received") + MAX_FEE * pl.col("capital")
            ),
            pl.format(
                f"The tax of {{}} {{}} on {{}} is more than all of the portfolio's income and sales. {DECIMAL_MARK}",
                *(figure(AMOUNT), "currency", "date"),
            ),
        )
    yield _slips(
        taxes.filter(is_near, _tax_is_large(AMOUNT + TAX, pl.col("taxable"))),
        pl.format(
            f"The tax on {{}} is {{}} {{}}, but the income and trades of {{}} on {{}} are only {{}}. {DECIMAL_MARK}",
            *("date", figure(AMOUNT + TAX), "currency", "asset", "taxable_on", figure("taxable")),
        ),
    )


def _multiples_of_regular_amounts(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for a single deposit or withdrawal that is exactly 100 or 1,000 times one that came twice before it.

    A round lump sum beside a savings plan is ordinary, unless it stands in for that month's payment.
    """
    if rows.height < 3:
        return
    same, month = [*ACCOUNT, "type", "currency"], pl.col("date").dt.month_start()
    amounts = rows.group_by(*same, AMOUNT.round(2).alias("regular")).agg(
        since=pl.col("date").sort().get(1, null_on_oob=True), until=pl.col("date").max(), months=month
    )
    stands_in = (pl.col("date") < pl.col("until")) & ~pl.col("months").list.contains(month)
    single = rows.filter(pl.struct(*same, AMOUNT).is_unique(), AMOUNT > 0)
    yield _slips(
        pl.concat(single.with_columns(regular=(AMOUNT / factor).round(6)) for factor in (100, 1000))
        .join(amounts, on=[*same, "regular"])
        .filter(pl.col("since") < pl.col("date"), stands_in | (AMOUNT % 1000 != 0)),
        pl.format(
            "The {} on {} is {} {}, where earlier ones were {}.{}",
            *(
                "type",
                "date",
                figure(AMOUNT),
                "currency",
                figure("regular"),
                likeliest_cause(AMOUNT / pl.col("regular")),
            ),
        ),
    )


def _unmatched_reversals(payments: pl.DataFrame, transactions: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for negative fees, taxes and dividends that have nothing to reverse. Interest may well be negative."""
    signed = pl.when(type="dividend").then(AMOUNT).otherwise(AMOUNT + FEE + TAX)
    negative = payments.filter(signed < 0, TYPE != "interest")
    if negative.is_empty():
        return
    fee, tax = ((pl.col(f"{name}_native") + AMOUNT * TYPE.eq(name)) * pl.col("fx_rate") for name in ("fee", "tax"))
    charged = transactions.group_by(ACCOUNT).agg(largest_fee=fee.max(), all_fees=fee.sum(), all_taxes=tax.sum())
    # Fees are refunded one by one, and taxes also for a whole year. The margin is for a change in the exchange rate.
    exceeds_fees = (pl.col("all_fees").round(2) < 0) | (-fee > 1.1 * pl.col("largest_fee"))
    yield _slips(
        lookup(negative.filter(TYPE != "dividend"), charged, ACCOUNT).filter(
            pl.when(type="fee").then(exceeds_fees).otherwise(pl.col("all_taxes").round(2) < 0)
        ),
        pl.format(
            "The {} of {} on {} counts as a refund, although the account never paid as much. Its sign may be wrong.",
            *("type", figure(signed), "date"),
        ),
    )
    paid = transactions.filter(AMOUNT > 0, type="dividend").select(*HOLDING, "date", paid=AMOUNT, paid_on="date")
    is_recent = days_between(pl.col("paid_on"), pl.col("date")) <= PAYMENT_DELAY_DAYS / 2
    yield _slips(
        negative.filter(type="dividend")
        .with_columns(reversed=-AMOUNT)
        .join(paid, left_on=[*HOLDING, "reversed"], right_on=[*HOLDING, "paid"], how="anti")
        .pipe(lookup_as_of, paid, HOLDING)
        .filter(~(is_recent & (pl.col("reversed") <= pl.col("paid"))).fill_null(False)),
        pl.format(
            "The dividend of {} on {} counts as a reversal, but fits no dividend of {}. Its sign may be wrong.",
            *(figure(AMOUNT), "date", "asset"),
        ),
    )


def _unbooked_shares(rows: pl.DataFrame, transactions: pl.DataFrame, market: pl.DataFrame) -> pl.DataFrame:
    """Issues for income and charges whose quantity seems to be shares that moved, and not the shares that were held."""
    quantity, moves = pl.col("unbooked_quantity"), transactions.select(*HOLDING, "date", "units")
    moves = moves.join(rows, on=HOLDING, how="semi", maintain_order="left")
    earlier = rows.with_columns(pl.col("date") - pl.duration(days=PAYMENT_DELAY_DAYS))
    rows = with_closing_units(rows, moves).with_columns(opening=with_closing_units(earlier, moves)["closing"])
    least, most = (
        pick("opening", "closing") * pl.col("split_factor") for pick in (pl.min_horizontal, pl.max_horizontal)
    )
    is_at_share_price = is_about(pl.col("amount_base").abs() / quantity, pl.col("share_value"), TRADE_GAP)
    # Many write any sum as 1 × its amount, and an order's charges with the order's quantity.
    could_be_holding = (quantity != 1) & (TYPE.is_in(INCOME) | pl.col("order_ref").is_null())
    is_far_from_holding = could_be_holding & (most > 0) & ~quantity.is_between(least / 2, most * 2)
    # A coupon is often written as the face value × its rate.
    is_far_from_holding &= ~((TYPE == "interest") & (quantity > most))
    return issues(
        lookup_daily(rows, market, "asset").filter(is_at_share_price | is_far_from_holding).pipe(once_per, *POSITION),
        "ignored_cell",
        pl.format(
            "The {} on {} moves only money, but its quantity of {} looks like shares of {} that came or went.{}",
            *("type", "date", figure(quantity), "asset", "more"),
        ),
        remedy=pl.when(TYPE.is_in(INCOME))
        .then(pl.lit("If the income came as shares, give the row the type reinvest. Otherwise empty its quantity."))
        .otherwise(pl.lit("If it was paid in shares, add a sell of them at that price. Then give only its amount.")),
    )


def _slips(rows: pl.DataFrame, message: pl.Expr) -> pl.DataFrame:
    """One `possible_slip` per asset, or per file for rows without one."""
    if rows.is_empty():
        return issues(rows, "possible_slip", message)
    found = once_per(rows.with_columns(subject=pl.coalesce("asset", "source_file")), "portfolio", "subject")
    return issues(found, "possible_slip", message + pl.col("more"), subject="subject")
