"""Figures for people. This is the only place where they are rounded."""

UNKNOWN = "unknown"
# A few days' move, taken to a year, can be a number with no meaning.
LARGEST_ANNUAL_RETURN = 100.0
# Beyond this, the digits would only push a table off the page.
LARGEST_SHOWN = 10_000.0


def money(amount: float | None, *, signed: bool = False) -> str:
    return UNKNOWN if amount is None else f"{amount:{'+' if signed else ''}z,.2f}"


def percent(fraction: float | None, *, signed: bool = True) -> str:
    if fraction is not None and fraction > LARGEST_SHOWN:
        return f"over {LARGEST_SHOWN:,.0%}"
    return UNKNOWN if fraction is None else f"{fraction:{'+' if signed else ''}z,.1%}"


def quantity(shares: float) -> str:
    return f"{shares:,.8f}".rstrip("0").removesuffix(".")


def compounded(total: float | None, annualised: float | None) -> str:
    """Such as `+33.4% (+8.5% p.a.)`."""
    if total is None or annualised is None or annualised > LARGEST_ANNUAL_RETURN:
        return percent(total)
    return f"{percent(total)} ({percent(annualised)} p.a.)"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def multiple(ratio: float | None) -> str:
    return UNKNOWN if ratio is None else f"{ratio:.2f}x"


def periods(count: float | None, per_year: int) -> str:
    """A payback, in years whatever the compounding."""
    return "never" if count is None else f"{count / per_year:.1f} years"


def ratio(value: float | None, decimals: int = 2) -> str:
    return UNKNOWN if value is None else f"{value:z,.{decimals}f}"


def duration(days: int) -> str:
    return counted(days, "day") if days < 61 else counted(int(days / 30.4), "month")


def term(figure: str) -> str:
    """In a formula, a negative figure goes in brackets."""
    return f"({figure})" if figure.startswith("-") else figure
