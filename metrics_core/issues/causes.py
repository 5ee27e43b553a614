"""Names the likeliest cause of a figure that is a multiple of what it should be."""

import polars as pl

# A figure this many times off has its decimal mark in the wrong place, or is in the wrong unit.
SLIP_FACTOR = 50
CAUSES = {
    10: "a digit is missing or doubled",
    100: "a decimal mark is missing, or pence or cents stand for whole units",
    1000: "a thousands separator is taken for a decimal mark, or the reverse",
}


def is_about(value: pl.Expr, target: pl.Expr | float, within: pl.Expr | float) -> pl.Expr:
    """Whether the value is at most the factor `within` from the target, in either direction."""
    return (value / target).is_between(1 / within, within)


def is_hundredfold(value: pl.Expr, usual: pl.Expr | float, within: float) -> pl.Expr:
    """Whether the value is about 100 or 1,000 times the usual one."""
    return is_about(value, 100 * usual, within) | is_about(value, 1000 * usual, within)


def likeliest_cause(ratio: pl.Expr, within: float = 1.5) -> pl.Expr:
    """A sentence to append to a message if the ratio of two figures, or its inverse, is near 10, 100 or 1,000."""
    size = pl.max_horizontal(ratio, 1 / ratio)
    sentences = (
        pl.when(is_about(size, factor, within)).then(
            pl.lit(f" They are about {factor:,} times apart, as when {cause}.")
        )
        for factor, cause in CAUSES.items()
    )
    return pl.coalesce(*sentences, pl.lit(""))
