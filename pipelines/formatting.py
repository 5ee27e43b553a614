"""Formats figures for display. This is the only place where they are rounded."""

from collections.abc import Mapping, Sequence
from typing import Any

UNKNOWN = "unknown"
NAMES_LISTED = 3
# An annualised return above this is not shown: annualising a few days' move can give a meaningless number.
LARGEST_ANNUAL_RETURN = 100.0
# A larger percentage is shown as "over" this one, since its digits would only push a table off the page.
LARGEST_SHOWN = 10_000.0


def money(amount: float | None, *, signed: bool = False) -> str:
    """The amount as text, such as `1,234.50`, or `unknown` for None."""
    return UNKNOWN if amount is None else f"{amount:{'+' if signed else ''}z,.2f}"


def percent(fraction: float | None, *, signed: bool = True) -> str:
    """The fraction as text, such as `+8.5%`, or `unknown` for None."""
    if fraction is not None and fraction > LARGEST_SHOWN:
        return f"over {LARGEST_SHOWN:,.0%}"
    return UNKNOWN if fraction is None else f"{fraction:{'+' if signed else ''}z,.1%}"


def quantity(shares: float) -> str:
    """The number as text, with up to eight decimals and no trailing zeros."""
    return f"{shares:,.8f}".rstrip("0").removesuffix(".")


def compounded(total: float | None, annualised: float | None) -> str:
    """A total return with its annual rate, such as `+33.4% (+8.5% p.a.)`."""
    if total is None or annualised is None or annualised > LARGEST_ANNUAL_RETURN:
        return percent(total)
    return f"{percent(total)} ({percent(annualised)} p.a.)"


def headline_return(total: float | None, annualised: float | None) -> str:
    """A return as `compounded` gives it, unless it is absurd, as when a few days' gain is compounded over years."""
    return (
        "too large to mean anything" if total is not None and total > LARGEST_SHOWN else compounded(total, annualised)
    )


def counted(count: int, noun: str) -> str:
    """The count with its noun, such as `1 row` or `2 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def multiple(ratio: float | None) -> str:
    """The ratio as text, such as `1.25x`, or `unknown` for None."""
    return UNKNOWN if ratio is None else f"{ratio:.2f}x"


def periods(count: float | None, per_year: int) -> str:
    """A payback in compounding periods as text in years, such as `3.1 years`, or `never` for None."""
    return "never" if count is None else f"{count / per_year:.1f} years"


def ratio(value: float | None, decimals: int = 2) -> str:
    """The number as text with fixed decimals, or `unknown` for None."""
    return UNKNOWN if value is None else f"{value:z,.{decimals}f}"


def duration(days: int) -> str:
    """The length as text: in days up to two months, and in whole months beyond."""
    return counted(days, "day") if days < 61 else counted(int(days / 30.4), "month")


def term(figure: str) -> str:
    """The formatted figure, in brackets if it is negative, for use in a formula."""
    return f"({figure})" if figure.startswith("-") else figure


def listed(names: Sequence[str]) -> str:
    """One or more names as text, such as `A and B` or `A, B, C and 2 more`."""
    *first, last = [*names[:NAMES_LISTED], f"{len(names) - NAMES_LISTED:,} more"] if names[NAMES_LISTED:] else names
    return f"{', '.join(first)} and {last}" if first else last


def without(names: Sequence[str]) -> str:
    """What a total leaves out, such as `without A and B`; empty if it leaves out nothing."""
    return f"without {listed(names)}" if names else ""


def native_amounts(amounts: Mapping[str, float]) -> str:
    """Amounts by currency as text, such as `1,200.00 USD and 30.00 CHF`."""
    return listed([f"{money(amount)} {currency}" for currency, amount in amounts.items()])


def account_finding(account: Mapping[str, Any]) -> str:
    """A row of `account_status` in words, such as `differs since 2024-03-18, confirmed until 2024-03-15`."""
    until = [f"confirmed until {account['confirmed_until']}"] if account["confirmed_until"] else []
    if account["status"] == "differs":
        return ", ".join([f"differs since {account['differs_from']}", *until])
    return until[0] if until else "unconfirmed"


def checked_figures(account: Mapping[str, Any]) -> str:
    """What a row of `account_status` rests on, such as `cash and 3 positions`; empty if neither is stated."""
    positions = [counted(account["positions_checked"], "position")] if account["positions_checked"] else []
    return " and ".join([*(["cash"] if account["cash_checked"] else []), *positions])
